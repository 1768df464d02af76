//! Calibration files: the YAML of ROS's `camera_calibration`, of OpenCV's `FileStorage`, and of
//! `ros2 topic echo` on a `CameraInfo`.

use std::path::Path;

use serde::Deserialize;
use serde_norway::{Mapping, Value};

use super::{Fault, FileError, read_text};
use crate::scene::{Calibration, Roi};

/// A key in a calibration file, then the name of the same field in the message.
type Key = [&'static str; 2];

/// An unknown key this few edits from a missing one is taken for a misspelling of it.
const MISSPELLING: usize = 2;

/// Shorter keys are not checked for that: `binning_x` and `binning_y` are one edit apart.
const LONG_KEY: usize = 10;

/// Reads the numbers. Whether they make a usable camera is decided when it meets an image.
pub fn read_calibration(path: &Path) -> Result<Calibration, FileError> {
    parse(&read_text(path)?).map_err(|fault| fault.in_file(path))
}

fn parse(text: &str) -> Result<Calibration, Fault> {
    let text = standard_yaml(text);
    let document = first_document(&text)?;
    let mapping = document.as_mapping().ok_or_else(not_a_calibration)?;
    let fields = Fields {
        mapping,
        text: &text,
    };
    let k = fields.matrix(["camera_matrix", "k"])?;
    let p = fields.matrix(["projection_matrix", "p"])?;
    if k.is_none() && p.is_none() {
        return Err(not_a_calibration());
    }
    let d = fields
        .read(["distortion_coefficients", "d"], numbers)?
        .unwrap_or_default();
    let model = fields.read(["distortion_model"; 2], word)?;
    // Files from before the key existed tell the two pinhole models apart by their length.
    let implied = if d.len() > 5 {
        "rational_polynomial"
    } else {
        "plumb_bob"
    };
    Ok(Calibration {
        width: fields.count(["image_width", "width"])?,
        height: fields.count(["image_height", "height"])?,
        distortion_model: model.unwrap_or_else(|| implied.to_owned()),
        d,
        k: k.unwrap_or_default(),
        r: fields
            .matrix(["rectification_matrix", "r"])?
            .unwrap_or_default(),
        p: p.unwrap_or_default(),
        binning: [
            fields.count(["binning_x"; 2])?,
            fields.count(["binning_y"; 2])?,
        ],
        roi: fields.roi()?,
    })
}

fn not_a_calibration() -> Fault {
    Fault::new(
        None,
        "this is not a ROS camera calibration: it has no camera_matrix or projection_matrix",
    )
}

/// Blanks what precedes the first key (OpenCV's `%YAML:1.0`, a title) and turns tabs to spaces.
/// Lines keep their numbers.
fn standard_yaml(text: &str) -> String {
    let starts_data = |line: &str| line.contains([':', '{']) && !line.starts_with(['%', '#']);
    let preamble = text.lines().take_while(|line| !starts_data(line)).count();
    let body: String = text.split_inclusive('\n').skip(preamble).collect();
    "\n".repeat(preamble) + &body.replace('\t', "  ")
}

fn first_document(text: &str) -> Result<Value, Fault> {
    let document = serde_norway::Deserializer::from_str(text)
        .next()
        .ok_or_else(not_a_calibration)?;
    Value::deserialize(document).map_err(|error| {
        let line = error.location().map(|location| location.line());
        Fault::new(line, format!("this is not valid YAML: {error}"))
    })
}

/// The keys of a mapping, in any letter case.
struct Fields<'a> {
    mapping: &'a Mapping,
    text: &'a str,
}

impl Fields<'_> {
    /// The converted value of `key`, or `None` if the file has none.
    fn read<T>(
        &self,
        key: Key,
        convert: impl Fn(&Value) -> Result<T, String>,
    ) -> Result<Option<T>, Fault> {
        let Some((name, value)) = key.iter().find_map(|name| entry(self.mapping, name)) else {
            let mut names = self.mapping.keys().filter_map(Value::as_str);
            let misspelt = |name: &&str| {
                key[0].len() >= LONG_KEY
                    && strsim::osa_distance(&name.to_lowercase(), key[0]) <= MISSPELLING
            };
            return names.find(misspelt).map_or(Ok(None), |name| {
                Err(self.fault(name, &format!("is unknown: is {} meant?", key[0])))
            });
        };
        convert(value)
            .map(Some)
            .map_err(|cause| self.fault(name, &cause))
    }

    fn matrix<const N: usize>(&self, key: Key) -> Result<Option<[f64; N]>, Fault> {
        self.read(key, |value| {
            let wrong = |found: Vec<f64>| format!("has {} numbers, not {N}", found.len());
            numbers(value)?.try_into().map_err(wrong)
        })
    }

    /// A whole number, 0 if it is missing.
    fn count(&self, key: Key) -> Result<u32, Fault> {
        let whole = |value: &Value| {
            let found = number(value)?;
            let exact = f64::from(found as u32) == found;
            exact
                .then_some(found as u32)
                .ok_or_else(|| format!("is {found}, not a number of pixels"))
        };
        Ok(self.read(key, whole)?.unwrap_or(0))
    }

    fn roi(&self) -> Result<Roi, Fault> {
        let Some((_, Value::Mapping(mapping))) = entry(self.mapping, "roi") else {
            return Ok(Roi::default());
        };
        let count = |name| Fields { mapping, ..*self }.count([name; 2]);
        Ok(Roi {
            x_offset: count("x_offset")?,
            y_offset: count("y_offset")?,
            width: count("width")?,
            height: count("height")?,
        })
    }

    fn fault(&self, name: &str, cause: &str) -> Fault {
        let defines = |line: &str| {
            let key = line.split(':').next().unwrap_or_default();
            key.trim().trim_matches(['"', '\'']) == name
        };
        let line = self.text.lines().position(defines).map(|index| index + 1);
        Fault::new(line, format!("{name} {cause}"))
    }
}

fn entry<'a>(mapping: &'a Mapping, wanted: &str) -> Option<(&'a str, &'a Value)> {
    let mut named = mapping
        .iter()
        .filter_map(|(key, value)| Some((key.as_str()?, value)));
    named.find(|(name, _)| name.eq_ignore_ascii_case(wanted))
}

fn word(value: &Value) -> Result<String, String> {
    let text = value.as_str().ok_or("is not a name")?;
    Ok(text.trim().to_lowercase())
}

fn number(value: &Value) -> Result<f64, String> {
    let found = value
        .as_f64()
        .or_else(|| value.as_str()?.trim().parse().ok());
    found.filter(|found| found.is_finite()).ok_or_else(|| {
        let shown = serde_norway::to_string(value).unwrap_or_default();
        format!("has {:.40} where a finite number belongs", shown.trim())
    })
}

/// The numbers of a list, a list of rows, or a `rows`, `cols`, `data` mapping.
fn numbers(value: &Value) -> Result<Vec<f64>, String> {
    if let Some(items) = value.as_sequence() {
        let rows: Result<Vec<_>, _> = items.iter().map(numbers).collect();
        return Ok(rows?.concat());
    }
    let Some(matrix) = value.as_mapping() else {
        return Ok(vec![number(value)?]);
    };
    let data = numbers(entry(matrix, "data").ok_or("has no data")?.1)?;
    let side = |name| number(entry(matrix, name)?.1).ok();
    match side("rows").zip(side("cols")) {
        Some((rows, cols)) if rows * cols != data.len() as f64 => Err(format!(
            "is {rows}x{cols} but has {} numbers (decimals take a point, and commas part numbers)",
            data.len()
        )),
        _ => Ok(data),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "\
image_width: 640
image_height: 480
camera_matrix:
  rows: 3
  cols: 3
  data: [500.5, 0.0, 320.0, 0.0, 501.0, 240.0, 0.0, 0.0, 1.0]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 4
  data: [-0.25, 1e-05, 0.0, 0.0]
projection_matrix:
  data: [450.0, 0.0, 320.0, -45.0, 0.0, 450.0, 240.0, 0.0, 0.0, 0.0, 1.0, 0.0]
";

    #[test]
    fn every_way_of_saving_gives_the_same_calibration() {
        let expected = Calibration {
            width: 640,
            height: 480,
            distortion_model: "plumb_bob".into(),
            d: vec![-0.25, 1e-5, 0.0, 0.0],
            k: [500.5, 0.0, 320.0, 0.0, 501.0, 240.0, 0.0, 0.0, 1.0],
            p: [
                450.0, 0.0, 320.0, -45.0, 0.0, 450.0, 240.0, 0.0, 0.0, 0.0, 1.0, 0.0,
            ],
            ..Calibration::default()
        };
        let opencv = CLEAN
            .replace("matrix:", "matrix: !!opencv-matrix\n  dt: d")
            .replace(".0,", ".,");
        let echo = CLEAN
            .replace("image_", "")
            .replace("camera_matrix", "k")
            .replace("projection_matrix", "p");
        for text in [
            CLEAN.to_owned(),
            format!("%YAML:1.0\n---\n{opencv}"),
            format!("{echo}---\n{echo}---\n"),
            format!("Left camera\n\n{CLEAN}"),
            CLEAN.to_uppercase(),
            CLEAN.replace("  ", "\t"),
            CLEAN.replace("640", "'640.0'"),
            CLEAN.replace("distortion_model: plumb_bob\n", ""),
        ] {
            assert_eq!(parse(&text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn binning_and_roi_are_read() {
        let text = format!("{CLEAN}binning_x: 2\nroi:\n  y_offset: 8\n  width: 100\n");
        let Calibration { binning, roi, .. } = parse(&text).unwrap();
        assert_eq!((binning, roi.y_offset, roi.width), ([2, 0], 8, 100));
    }

    #[test]
    fn faults_name_their_line_and_cause() {
        for (from, to, line, cause) in [
            (
                "500.5",
                "500,5",
                Some(3),
                "camera_matrix is 3x3 but has 10 numbers",
            ),
            (
                "-45.0, ",
                "",
                Some(12),
                "projection_matrix has 11 numbers, not 12",
            ),
            ("-0.25", ".nan", Some(8), "finite number"),
            ("480", "-480", Some(2), "not a number of pixels"),
            (
                "coefficients",
                "coeficients",
                Some(8),
                "is distortion_coefficients meant?",
            ),
            ("  cols: 4", " cols: 4", Some(10), "not valid YAML"),
            (CLEAN, "x1,y1\n", None, "not a ROS camera calibration"),
        ] {
            let fault = parse(&CLEAN.replace(from, to)).unwrap_err();
            assert!(
                fault.line == line && fault.cause.contains(cause),
                "{fault:?}"
            );
        }
    }
}
