//! Where the results of a run go.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use image::DynamicImage;

use super::trajectory::TrajectoryFile;
use crate::cli::console;
use crate::cli::report::Report;
use crate::config::Wants;
use crate::files::{MapFile, OutputFile, check_apart};
use crate::pipeline::Output;
use crate::world::SharedMap;

/// The part of the command line that says what to write.
#[derive(clap::Args)]
pub struct Targets {
    /// Write the JSON Lines to this file, not to standard output
    #[arg(long, short, value_name = "OUT.jsonl")]
    output: Option<PathBuf>,
    /// Write a label image for each result into this folder
    #[arg(long, value_name = "FOLDER")]
    masks: Option<PathBuf>,
    /// Write a picture of each result into this folder
    #[arg(long, value_name = "FOLDER")]
    overlays: Option<PathBuf>,
    /// Write the map of all planes, as JSON or PLY. It takes poses, or a rig for its own odometry
    #[arg(long, value_name = "OUT.json")]
    pub map: Option<PathBuf>,
    /// Carry on with a map that --map or the node saved as JSON. It may be the file of --map
    #[arg(long, value_name = "FILE")]
    pub load_map: Option<PathBuf>,
    /// Write the rig's own path, in the format of --poses: seconds tx ty tz qx qy qz qw
    #[arg(long, value_name = "FILE")]
    pub trajectory: Option<PathBuf>,
}

pub struct Results {
    /// Standard output if there is none.
    lines: Option<OutputFile>,
    masks: Option<PathBuf>,
    overlays: Option<PathBuf>,
    map: Option<MapFile>,
    trajectory: Option<TrajectoryFile>,
}

impl Results {
    /// Makes the folders. Pictures are named after frames, so each kind needs one to itself.
    /// Neither the recording's `sources` nor the other files that are `named` may be written over.
    pub fn create<'a>(
        arguments: &'a Targets,
        sources: &'a [PathBuf],
        named: impl Iterator<Item = &'a PathBuf>,
    ) -> Result<Self> {
        check_apart(
            sources.iter().chain(named),
            arguments
                .output
                .iter()
                .chain(&arguments.map)
                .chain(&arguments.trajectory),
        )?;
        let others = arguments.output.iter().chain(&arguments.trajectory);
        check_apart(&arguments.load_map, others)?;
        let mut taken: Vec<_> = sources
            .iter()
            .flat_map(|path| path.canonicalize())
            .collect();
        for folder in [&arguments.masks, &arguments.overlays]
            .into_iter()
            .flatten()
        {
            let made = std::fs::create_dir_all(folder).and_then(|()| folder.canonicalize());
            let made =
                made.with_context(|| format!("{}: the folder cannot be made", folder.display()))?;
            ensure!(
                !taken.contains(&made),
                "{}: the recording, the masks and the overlays each need a folder of their own",
                folder.display()
            );
            taken.push(made);
        }
        Ok(Self {
            lines: arguments
                .output
                .as_deref()
                .map(OutputFile::create)
                .transpose()?,
            masks: arguments.masks.clone(),
            overlays: arguments.overlays.clone(),
            map: arguments.map.as_deref().map(MapFile::create).transpose()?,
            trajectory: (arguments.trajectory.as_deref().map(TrajectoryFile::create))
                .transpose()?,
        })
    }

    pub fn wants(&self) -> Wants {
        Wants {
            mask: self.masks.is_some(),
            overlay: self.overlays.is_some(),
            planes: true,
            obstacles: true,
            map: self.map.is_some(),
        }
    }

    /// Writes the pictures first, so that whoever reads a line finds them.
    pub fn add(&mut self, frame: usize, name: &str, mut output: Output) -> Result<()> {
        if let Some((folder, mask)) = self.masks.as_ref().zip(output.mask.take()) {
            save(folder, name, &mask.into())?;
        }
        if let Some((folder, overlay)) = self.overlays.as_ref().zip(output.overlay.take()) {
            save(folder, name, &overlay.into())?;
        }
        if let Some(file) = &mut self.trajectory {
            file.add(&output)?;
        }
        let report = Report::of_frame(frame, name, &output);
        match &mut self.lines {
            Some(file) => Ok(file.append(|out| report.write(out))?),
            None => match console::print(|out| report.write(out)) {
                // A file is still owed, so the run goes on without its reader.
                Err(error) if error.is::<console::ReaderLeft>() && self.has_summary() => Ok(()),
                printed => printed,
            },
        }
    }

    /// Whether a file is written that takes all frames.
    fn has_summary(&self) -> bool {
        self.map.is_some() || self.trajectory.is_some()
    }

    /// Saves the map if it was asked for, and gives the file of lines its name.
    pub fn finish(self, map: &SharedMap) -> Result<()> {
        if let Some(file) = self.map {
            super::map::finish(map, file)?;
        }
        self.lines.map_or(Ok(()), OutputFile::commit)?;
        self.trajectory.map_or(Ok(()), TrajectoryFile::finish)
    }
}

fn save(folder: &Path, name: &str, picture: &DynamicImage) -> Result<()> {
    let mut file = OutputFile::create(&folder.join(format!("{name}.png")))?;
    file.append_png(picture)?;
    Ok(file.commit()?)
}
