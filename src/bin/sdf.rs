//! The `sdf` command.

fn main() -> std::process::ExitCode {
    twoview_sdf::cli_main()
}
