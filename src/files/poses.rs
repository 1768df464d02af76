//! A camera's poses as text, in the TUM benchmark's columns.

use std::path::Path;

use nalgebra::Isometry3;

use super::text::read_text_within;
use super::{Fault, FileError};
use crate::world::{Trajectory, pose_from};

/// Room for an hour of poses at 200 Hz, with every digit.
const MAX_BYTES: u64 = 128 << 20;
/// The times that a stamp in nanoseconds can hold, in seconds: up to the year 2255.
const MAX_SECONDS: f64 = 9e9;

/// Reads a pose a line: seconds, then `tx ty tz qx qy qz qw`, between spaces or commas. A `#`
/// begins a comment.
pub fn read_poses(path: &Path) -> Result<Trajectory, FileError> {
    parse(&read_text_within(path, MAX_BYTES)?).map_err(|fault| fault.in_file(path))
}

fn parse(text: &str) -> Result<Trajectory, Fault> {
    let mut poses = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let line = line.split('#').next().unwrap_or_default().trim();
        if !line.is_empty() {
            poses.push(parse_line(line).map_err(|cause| Fault::new(number, cause))?);
        }
    }
    Trajectory::new(poses).ok_or_else(|| Fault::new(None, "there are no poses in this file"))
}

fn parse_line(line: &str) -> Result<(i64, Isometry3<f64>), &'static str> {
    const COLUMNS: &str = "a pose is 8 numbers: seconds, then tx ty tz qx qy qz qw";
    let mut fields = (line.split([' ', '\t', ','])).filter(|field| !field.is_empty());
    let mut numbers = [0.0_f64; 8];
    for number in &mut numbers {
        *number = (fields.next().and_then(|field| field.parse().ok())).ok_or(COLUMNS)?;
    }
    let [time, x, y, z, rotation @ ..] = numbers;
    if fields.next().is_some() {
        Err(COLUMNS)
    } else if time.abs() <= MAX_SECONDS {
        Ok(((time * 1e9).round() as i64, pose_from([x, y, z], rotation)?))
    } else {
        Err("its time is not in seconds")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::files::damage::{self, Damage};

    const TWO: &str = "# time, pose\n2.5,2,0,0,0,0,0,1\n\n2.0 1 0 0\t0 0 0 1 # the first\n";

    #[test]
    fn comments_commas_and_any_order_are_read() {
        let pose = parse(TWO).unwrap().at(2_250_000_000).unwrap();
        assert_eq!(pose, Isometry3::translation(1.5, 0.0, 0.0));
    }

    #[test]
    fn a_bad_line_is_named_with_its_cause() {
        for (line, cause) in [
            ("1 0 0 0 0 1 0 0 0 0 1 0", "8 numbers"),
            ("1 0 0 0 0 0 1", "8 numbers"),
            ("1 0 0 zero 0 0 0 1", "8 numbers"),
            ("1403715400512143104 0 0 0 0 0 0 1", "not in seconds"),
            ("1 0 nan 0 0 0 0 1", "position"),
            ("1 0 0 0 0 0 0 0", "length 1"),
        ] {
            let fault = parse(&format!("{TWO}{line}")).unwrap_err();
            assert_eq!(fault.line, Some(5));
            assert!(fault.cause.contains(cause), "{line}: {}", fault.cause);
        }
        assert!(parse("# nothing").unwrap_err().cause.contains("no poses"));
    }

    proptest! {
        #![proptest_config(damage::seeded(1000))]

        #[test]
        fn a_damaged_file_gives_finite_poses_or_an_error(damage in Damage::any(), stamp: i64) {
            let file = damage.file(TWO.as_bytes());
            if let Ok(trajectory) = damage::frugally(|| read_poses(file.path())) {
                for pose in [stamp, 2_250_000_000].into_iter().flat_map(|at| trajectory.at(at)) {
                    prop_assert!(pose.to_matrix().iter().all(|value| value.is_finite()));
                }
            }
        }
    }
}
