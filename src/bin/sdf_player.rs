//! Publishes the built-in scene or a folder of frames as a camera would.

fn main() -> std::process::ExitCode {
    twoview_sdf::player_main()
}
