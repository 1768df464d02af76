//! `sdf fit`: one pair.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use image::{DynamicImage, ImageFormat};

use super::options::Options;
use super::report::Report;
use super::{console, ply, table};
use crate::decode::Decoder;
use crate::files::{FileError, OutputFile, check_apart, read_matches, read_pair};
use crate::fit::Match;
use crate::pipeline::{CalibrationState, Output, Pair, Wants, segment_pair};

#[derive(clap::Args)]
pub struct Arguments {
    /// The left or the earlier image: PNG, JPEG, PNM or TIFF
    #[arg(requires = "image2", required_unless_present = "matches")]
    image1: Option<PathBuf>,
    /// The right or the later image
    image2: Option<PathBuf>,
    /// Use these matches, not SIFT's: columns x1,y1,x2,y2 and optionally score or distance
    #[arg(long, value_name = "FILE")]
    matches: Option<PathBuf>,
    #[command(flatten)]
    options: Options,
    /// Write each pixel's label in image 1, 0 for none
    #[arg(long, value_name = "OUT.png", requires = "image1", value_parser = png_path)]
    mask: Option<PathBuf>,
    /// Write a picture of the result on image 1
    #[arg(long, value_name = "OUT.png", requires = "image1", value_parser = png_path)]
    overlay: Option<PathBuf>,
    /// Write the plane segments as a mesh
    #[arg(long, value_name = "OUT.ply", requires = "calibration")]
    ply: Option<PathBuf>,
    /// Print one JSON object, not a table
    #[arg(long)]
    json: bool,
}

fn png_path(text: &str) -> Result<PathBuf, &'static str> {
    match ImageFormat::from_path(text) {
        Ok(format) if format != ImageFormat::Png => {
            Err("the picture is written as PNG, so name it .png")
        }
        _ => Ok(text.into()),
    }
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let config = arguments.options.settings()?.config;
    let pair = read_inputs(arguments)?;
    if !pair.calibrations.is_empty() {
        arguments.options.warn_if_rectified_unasked(&config);
    }
    let files = Files::create(arguments)?;
    let wants = Wants {
        mask: files.mask.is_some(),
        overlay: files.overlay.is_some(),
        planes: true,
        map: false,
    };
    let mut output = segment_pair(pair, &config, wants)?;
    if let CalibrationState::Unusable(reason) = &output.calibration {
        console::warn_uncalibrated(reason);
    }
    if output.calibration == CalibrationState::Rig && output.planes.is_empty() {
        console::warn(
            "no plane is within range; if there should be one, check that left and right are not swapped",
        );
    }
    let found = output.segmentation.structures.len();
    if found < config.count {
        console::warn(format_args!(
            "the count is {}, but the matches gave {}",
            config.count,
            console::counted(found, "structure")
        ));
    }
    files.write(&mut output)?;
    if arguments.json {
        console::print(|out| Report::of_pair(&output).write(out))?;
    } else {
        console::print(|out| table::write(out, &output))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn read_inputs(arguments: &Arguments) -> Result<Pair> {
    let paths = arguments.image1.as_deref().zip(arguments.image2.as_deref());
    let images = paths
        .map(|paths| read_pair(paths.into(), &mut Decoder::default()))
        .transpose()?;
    let matches = arguments.matches.as_deref().map(read_matches).transpose()?;
    if let (Some(images), Some(matches)) = (&images, &matches) {
        warn_of_strays(matches, images);
    }
    let calibrations = arguments.options.calibrations()?;
    Ok(Pair {
        images,
        matches,
        calibrations,
    })
}

/// Matches beyond the images hint at another pair's file, or at rows and columns mixed up.
fn warn_of_strays(matches: &[Match], [first, second]: &[DynamicImage; 2]) {
    let within = |value, size: u32| (-1.0..=f64::from(size)).contains(&value);
    let inside = |image: &DynamicImage, x, y| within(x, image.width()) && within(y, image.height());
    let is_stray = |m: &&Match| !(inside(first, m.x1, m.y1) && inside(second, m.x2, m.y2));
    let strays = matches.iter().filter(is_stray).count();
    if strays > 0 {
        console::warn(format_args!(
            "{strays} of {} matches lie outside the images",
            matches.len()
        ));
    }
}

/// The files that were asked for. None takes its name before all are written.
struct Files {
    mask: Option<OutputFile>,
    overlay: Option<OutputFile>,
    mesh: Option<OutputFile>,
}

impl Files {
    fn create(arguments: &Arguments) -> Result<Self, FileError> {
        let inputs = [&arguments.image1, &arguments.image2, &arguments.matches];
        let outputs = [&arguments.mask, &arguments.overlay, &arguments.ply];
        check_apart(
            inputs
                .into_iter()
                .flatten()
                .chain(arguments.options.files()),
            outputs.into_iter().flatten(),
        )?;
        let create = |path: Option<&Path>| path.map(OutputFile::create).transpose();
        Ok(Self {
            mask: create(arguments.mask.as_deref())?,
            overlay: create(arguments.overlay.as_deref())?,
            mesh: create(arguments.ply.as_deref())?,
        })
    }

    fn write(mut self, output: &mut Output) -> Result<(), FileError> {
        if let Some((file, mask)) = self.mask.as_mut().zip(output.mask.take()) {
            file.append_png(&mask.into())?;
        }
        if let Some((file, overlay)) = self.overlay.as_mut().zip(output.overlay.take()) {
            file.append_png(&overlay.into())?;
        }
        if let Some(file) = &mut self.mesh {
            if output.planes.iter().all(|plane| plane.polygons.is_empty()) {
                console::warn("there are no plane segments, so the mesh is empty");
            }
            file.append(|out| ply::write(out, output))?;
        }
        [self.mask, self.overlay, self.mesh]
            .into_iter()
            .flatten()
            .try_for_each(OutputFile::commit)
    }
}
