//! The `sdf` command: files in, JSON and pictures out.

mod console;
mod fit;
mod listing;
mod options;
mod orientation;
mod ply;
mod report;
mod run;

use std::process::ExitCode;

use clap::Parser;

/// Finds planes or rigid motions in image pairs.
#[derive(Parser)]
#[command(name = "sdf", version, after_help = EXIT_CODES)]
enum Command {
    /// Segment one pair of images, or the matches in a file
    Fit(fit::Arguments),
    /// Segment every frame of a folder, a data set or a bag, as the node would
    Run(run::Arguments),
}

const EXIT_CODES: &str = "\
Exit codes:
  0  done, even if no structure was found
  1  an input could not be used or an output could not be written
  2  the command line is wrong
  3  `run` finished, but had to skip frames, or a part of the bag is lost";

/// Runs `sdf` with the arguments of the process.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Run(arguments) => run::run(&arguments),
    };
    match outcome {
        Ok(code) => code,
        Err(error) if error.is::<console::ReaderLeft>() => ExitCode::SUCCESS,
        Err(error) => {
            console::say(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}
