//! The `sdf` command.

fn main() -> std::process::ExitCode {
    twoview_sdf::keep_freed_memory();
    twoview_sdf::cli_main()
}
