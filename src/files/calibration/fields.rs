//! The keys and values of a calibration file, whichever syntax it is in.

use nalgebra::{Isometry3, Rotation3, Vector3};
use serde_norway::{Mapping, Value};

use crate::camera::rotation;
use crate::files::Fault;

/// The names that a value goes by. The first is the one that messages use.
pub type Key<'a> = &'a [&'a str];

/// An unknown key this few edits from a missing one is taken for a misspelling of it.
const MISSPELLING: usize = 2;

/// Shorter keys are not checked for that: `binning_x` and `binning_y` are one edit apart.
const LONG_KEY: usize = 10;

/// A mapping whose keys match in any letter case, and with any punctuation between their words.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub mapping: &'a Mapping,
    /// The file, to find a key's line in.
    pub text: &'a str,
}

impl<'a> Fields<'a> {
    pub fn has(&self, key: Key) -> bool {
        key.iter().any(|name| entry(self.mapping, name).is_some())
    }

    pub fn get(&self, name: &str) -> Option<&'a Value> {
        entry(self.mapping, name).map(|(_, value)| value)
    }

    /// The mapping under `name`.
    pub fn section(&self, name: &str) -> Option<Self> {
        let mapping = self.get(name)?.as_mapping()?;
        Some(Self { mapping, ..*self })
    }

    /// The converted value of `key`, or `None` if the file has none.
    pub fn read<T>(
        &self,
        key: Key,
        convert: impl Fn(&Value) -> Result<T, String>,
    ) -> Result<Option<T>, Fault> {
        let Some((name, value)) = key.iter().find_map(|name| entry(self.mapping, name)) else {
            let mut names = self.mapping.keys().filter_map(Value::as_str);
            // A number tells cameras apart, and is no slip.
            let number = |name: &str| name.replace(|c: char| !c.is_ascii_digit(), "");
            let misspelt = |name: &&str| {
                key[0].len() >= LONG_KEY
                    && name.len().abs_diff(key[0].len()) <= MISSPELLING
                    && number(name) == number(key[0])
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

    pub fn matrix<const N: usize>(&self, key: Key) -> Result<Option<[f64; N]>, Fault> {
        self.read(key, |value| exactly(numbers(value)?))
    }

    /// A matrix that must be there.
    pub fn needed<const N: usize>(&self, key: Key) -> Result<[f64; N], Fault> {
        self.matrix(key)?.ok_or_else(|| missing(key))
    }

    /// One number. Such keys are a letter apart from each other, so none counts as misspelt.
    pub fn scalar(&self, name: &str) -> Result<Option<f64>, Fault> {
        match self.has(&[name]) {
            true => self.read(&[name], number),
            false => Ok(None),
        }
    }

    /// Numbers that must be there, each under a key of its own.
    pub fn scalars<const N: usize>(&self, names: [impl AsRef<str>; N]) -> Result<[f64; N], Fault> {
        let mut values = [0.0; N];
        for (value, name) in values.iter_mut().zip(names.iter().map(AsRef::as_ref)) {
            *value = self.scalar(name)?.ok_or_else(|| missing(&[name]))?;
        }
        Ok(values)
    }

    /// The mapping that must be under `name`.
    pub fn needed_section(&self, name: &str) -> Result<Self, Fault> {
        self.section(name).ok_or_else(|| missing(&[name]))
    }

    /// A number of pixels, 0 if it is missing.
    pub fn count(&self, key: Key) -> Result<u32, Fault> {
        Ok(self.read(key, |value| pixels(number(value)?))?.unwrap_or(0))
    }

    /// A width and a height under one key.
    pub fn size(&self, key: Key) -> Result<Option<(u32, u32)>, Fault> {
        self.read(key, |value| {
            let [width, height] = exactly(numbers(value)?)?;
            Ok((pixels(width)?, pixels(height)?))
        })
    }

    /// A rigid transform as a 4x4 matrix, with or without its last row.
    pub fn transform(&self, key: Key) -> Result<Option<Isometry3<f64>>, Fault> {
        self.read(key, |value| {
            let mut values = numbers(value)?;
            if values.len() == 12 {
                values.extend([0.0, 0.0, 0.0, 1.0]);
            }
            let m: [f64; 16] = exactly(values)?;
            if m[12..] != [0.0, 0.0, 0.0, 1.0] {
                return Err("does not end in the row 0, 0, 0, 1".into());
            }
            let turn = turn(&std::array::from_fn::<_, 9, _>(|at| m[at + at / 3]))?;
            Ok(Isometry3::from_parts(
                [m[3], m[7], m[11]].into(),
                turn.into(),
            ))
        })
    }

    /// The transform that a rotation and a translation under two keys make.
    pub fn motion(&self, r: Key, t: Key) -> Result<Isometry3<f64>, Fault> {
        let turn = self
            .read(r, |value| turn(&numbers(value)?))?
            .ok_or_else(|| missing(r))?;
        Ok(Isometry3::from_parts(
            self.needed::<3>(t)?.into(),
            turn.into(),
        ))
    }

    pub fn fault(&self, name: &str, cause: &str) -> Fault {
        let defines = |(_, line): &(usize, &str)| {
            let key = line.split([':', '=']).next().unwrap_or_default();
            key.trim().trim_matches(['"', '\'']) == name
        };
        let lines: Vec<_> = (1..)
            .zip(self.text.lines())
            .filter(defines)
            .take(2)
            .collect();
        // Each camera of a rig may have a key of this name.
        let line = (lines.len() == 1).then(|| lines[0].0);
        Fault::new(line, format!("{name} {cause}"))
    }
}

pub fn missing(key: Key) -> Fault {
    Fault::new(None, format!("{} is missing", key[0]))
}

/// A key in lower case without punctuation: `cameraMatrix` and `camera_matrix` are the same.
pub fn plain(name: &str) -> String {
    let letters = name.chars().filter(char::is_ascii_alphanumeric);
    letters.map(|letter| letter.to_ascii_lowercase()).collect()
}

fn entry<'a>(mapping: &'a Mapping, wanted: &str) -> Option<(&'a str, &'a Value)> {
    let wanted = plain(wanted);
    let mut named = mapping
        .iter()
        .filter_map(|(key, value)| Some((key.as_str()?, value)));
    named.find(|(name, _)| plain(name) == wanted)
}

pub fn word(value: &Value) -> Result<String, String> {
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

fn pixels(found: f64) -> Result<u32, String> {
    let exact = f64::from(found as u32) == found;
    exact
        .then_some(found as u32)
        .ok_or_else(|| format!("is {found}, not a number of pixels"))
}

fn exactly<const N: usize>(values: Vec<f64>) -> Result<[f64; N], String> {
    let wrong = |found: Vec<f64>| format!("has {} numbers, not {N}", found.len());
    values.try_into().map_err(wrong)
}

/// A rotation as a matrix, or as its axis times its angle.
pub fn turn(values: &[f64]) -> Result<Rotation3<f64>, String> {
    if values.len() == 3 {
        return Ok(Rotation3::new(Vector3::from_row_slice(values)));
    }
    let matrix: [f64; 9] = exactly(values.to_vec())?;
    let turn = rotation(&matrix).ok().filter(|_| matrix != [0.0; 9]);
    turn.ok_or_else(|| "does not hold a rotation matrix".into())
}

/// The numbers of a list, a list of rows, or a `rows`, `cols`, `data` mapping.
pub fn numbers(value: &Value) -> Result<Vec<f64>, String> {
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
