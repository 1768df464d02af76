//! `sdf fit`: one pair.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use image::{DynamicImage, ImageFormat, Rgb, RgbImage};

use super::options::Options;
use super::orientation::Turn;
use super::report::Report;
use super::{console, listing, ply};
use crate::config::{Config, Wants};
use crate::decode::{Decoder, halves, looks_side_by_side};
use crate::files::{
    FileError, OutputFile, Subject, check_apart, read_image, read_matches, read_oriented_pair,
};
use crate::fit::{Find, Match};
use crate::frame::CalibrationState;
use crate::pipeline::{Output, Pair, segment_pair};
use crate::vision::Superpixels;

#[derive(clap::Args)]
pub struct Arguments {
    /// The left or the earlier image: PNG, JPEG, PNM or TIFF
    #[arg(requires = "partner", required_unless_present = "matches")]
    image1: Option<PathBuf>,
    /// The right or the later image
    #[arg(group = "partner")]
    image2: Option<PathBuf>,
    /// Image 1 alone holds a left and a right view
    #[arg(long, group = "partner", requires = "image1", value_parser = ["side_by_side"])]
    input: Option<String>,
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
    /// Outline the superpixels of image 1 in that picture
    #[arg(long, requires = "overlay")]
    draw_superpixels: bool,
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
    let mut config = arguments.options.settings()?.config;
    let (pair, turn) = read_inputs(arguments, &mut config)?;
    let files = Files::create(arguments)?;
    let wants = Wants {
        mask: files.mask.is_some(),
        overlay: files.overlay.is_some(),
        planes: true,
        obstacles: true,
        map: false,
    };
    let outlined = pair.images.as_ref().filter(|_| arguments.draw_superpixels);
    let first = outlined.map(|[first, _]| first.clone());
    let mut output = segment_pair(pair, &config, wants)?;
    if let Some((overlay, image)) = output.overlay.as_mut().zip(first) {
        outline(overlay, &Superpixels::compute(&image, config.superpixels)?);
    }
    if let Some(turn) = turn {
        turn.undo(&mut output);
    }
    warn_of_result(&output, &config);
    files.write(&mut output)?;
    if arguments.json {
        console::print(|out| Report::of_pair(&output).write(out))?;
    } else {
        console::print(|out| listing::write(out, &output))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Whitens each pixel whose neighbour to the right or below is in another superpixel.
fn outline(picture: &mut RgbImage, superpixels: &Superpixels) {
    for (x, y, pixel) in picture.enumerate_pixels_mut() {
        let at = |dx: u32, dy: u32| superpixels.label_at((x + dx).into(), (y + dy).into());
        if at(0, 0) != at(1, 0) || at(0, 0) != at(0, 1) {
            *pixel = Rgb([255; 3]);
        }
    }
}

/// Also settles whether the images are rectified, and returns how image 2 was turned, if it was.
fn read_inputs(arguments: &Arguments, config: &mut Config) -> Result<(Pair, Option<Turn>)> {
    let Arguments {
        image1,
        image2,
        options,
        ..
    } = arguments;
    let matches = arguments.matches.as_deref().map(read_matches).transpose()?;
    let (images, turn) = match (image1, image2) {
        (None, _) => (None, None),
        (Some(both), None) => {
            let images = halves(read_image(both, &mut Decoder::default())?);
            (
                Some(images.with_context(|| both.display().to_string())?),
                None,
            )
        }
        (Some(first), Some(second)) => {
            let (mut images, orientations) = read_oriented_pair([first, second])?;
            if !options.has_calibration() && looks_side_by_side(&images[0]) {
                console::warn_side_by_side();
            }
            // Given matches are about the pixels as stored. So is a calibration, which therefore
            // cannot be that of both if one is stored on its side.
            let [a, b] = &images;
            let is_askew =
                a.width() != b.width() && (a.width(), a.height()) == (b.height(), b.width());
            let is_free = matches.is_none() && (!options.has_calibration() || is_askew);
            let turn = is_free.then(|| Turn::apply(&mut images[1], orientations));
            (Some(images), turn.flatten())
        }
    };
    if let (Some(images), Some(matches)) = (&images, &matches) {
        warn_of_strays(matches, images);
    }
    let paths = (image1.iter().zip(image2)).flat_map(|(first, second)| [first.as_path(), second]);
    let subject = Subject::of(images.as_ref().map(|[first, _]| first), paths);
    let calibrations = options.calibrations(subject, config)?;
    options.settle_rectified(config, &calibrations);
    if options.has_calibration() {
        options.warn_if_rectified_unasked(config);
    }
    Ok((
        Pair {
            images,
            matches,
            calibrations: calibrations.cameras,
        },
        turn,
    ))
}

fn warn_of_result(output: &Output, config: &Config) {
    if let CalibrationState::Unusable(reason) = &output.calibration {
        console::warn_uncalibrated(reason);
    }
    output.notes.iter().for_each(console::warn);
    let is_rig = output.calibration == CalibrationState::Rig && output.find == Find::Planes;
    if is_rig && output.planes.is_empty() {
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
    if config.also_motions && output.motions.is_none() {
        console::warn(
            "motions take two instants, and a rig's pair is one: give `sdf run` a recording",
        );
    }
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
