//! One row of the table: a name tied to a field of [`Settings`], with what it allows.

use std::ops::RangeInclusive;

use super::value::{Value, as_rcl_reads};
use super::{ParameterError, Settings};

/// The longest name of a TF frame, in bytes, as ROS allows for a topic's.
const MAX_FRAME_BYTES: usize = 255;

/// An enum that a parameter selects by name.
pub trait Named: Copy + PartialEq + 'static {
    const NAMES: &'static [(&'static str, Self)];

    fn named(name: &str) -> Option<Self> {
        Some(Self::NAMES.iter().find(|(known, _)| *known == name)?.1)
    }
}

/// [`Named`] with its type erased.
pub trait Choice {
    fn names(&self) -> Vec<&'static str>;
    #[cfg(any(feature = "ros", test))]
    fn selected(&self) -> &'static str;
    /// Changes nothing and returns `None` if `name` is not one of the names.
    fn select(&mut self, name: &str) -> Option<()>;
}

impl<T: Named> Choice for T {
    fn names(&self) -> Vec<&'static str> {
        T::NAMES.iter().map(|(name, _)| *name).collect()
    }

    #[cfg(any(feature = "ros", test))]
    fn selected(&self) -> &'static str {
        let entry = T::NAMES.iter().find(|(_, value)| value == self);
        entry.map_or("", |(name, _)| name)
    }

    fn select(&mut self, name: &str) -> Option<()> {
        *self = T::named(name)?;
        Some(())
    }
}

/// Where a parameter's value lives, and its range.
pub enum Field {
    Bool(fn(&mut Settings) -> &mut bool),
    Integer(RangeInclusive<usize>, fn(&mut Settings) -> &mut usize),
    Double(RangeInclusive<f64>, fn(&mut Settings) -> &mut f64),
    Choice(fn(&mut Settings) -> &mut dyn Choice),
    /// The name of a TF frame, and whether it may be empty.
    Frame(bool, fn(&mut Settings) -> &mut String),
    /// The path of a JSON file, or empty.
    JsonFile(fn(&mut Settings) -> &mut String),
}

#[cfg_attr(
    not(any(feature = "ros", test)),
    expect(dead_code, reason = "only the node describes its parameters")
)]
pub struct Parameter {
    pub name: &'static str,
    pub description: &'static str,
    /// It cannot change while the node runs.
    pub read_only: bool,
    pub field: Field,
}

impl Parameter {
    #[cfg(any(feature = "ros", test))]
    pub fn get(&self, settings: &Settings) -> Value {
        let settings = &mut settings.clone();
        match &self.field {
            Field::Bool(field) => Value::Bool(*field(settings)),
            Field::Integer(_, field) => Value::Integer(*field(settings) as i64),
            Field::Double(_, field) => Value::Double(*field(settings)),
            Field::Choice(field) => Value::Text(field(settings).selected().to_owned()),
            Field::Frame(_, field) | Field::JsonFile(field) => Value::Text(field(settings).clone()),
        }
    }

    /// A value from YAML, with a word read as rcl would unless this parameter takes text.
    pub fn interpreted(&self, value: Value) -> Value {
        match (&self.field, &value) {
            (Field::Choice(_) | Field::Frame(..) | Field::JsonFile(_), _) => value,
            (_, Value::Text(word)) => as_rcl_reads(word).unwrap_or(value),
            _ => value,
        }
    }

    /// Stores an allowed value, or changes nothing. An integer is fine for a double.
    pub fn set(&self, settings: &mut Settings, value: Value) -> Result<(), ParameterError> {
        self.store(settings, &value)
            .ok_or_else(|| ParameterError::NotAllowed {
                name: self.name,
                allowed: self.allowed(),
                given: value,
            })
    }

    fn store(&self, settings: &mut Settings, value: &Value) -> Option<()> {
        match (&self.field, value) {
            (Field::Bool(field), Value::Bool(value)) => *field(settings) = *value,
            (Field::Integer(range, field), Value::Integer(value)) => {
                *field(settings) = usize::try_from(*value).ok().filter(|v| range.contains(v))?;
            }
            (Field::Double(range, field), Value::Double(value)) if range.contains(value) => {
                *field(settings) = *value;
            }
            (Field::Double(..), Value::Integer(value)) => {
                self.store(settings, &Value::Double(*value as f64))?;
            }
            (Field::Choice(field), Value::Text(name)) => field(settings).select(name)?,
            (Field::Frame(optional, field), Value::Text(name))
                if (usize::from(!optional)..=MAX_FRAME_BYTES).contains(&name.len())
                    && !name.contains(|c: char| c.is_control() || c.is_whitespace()) =>
            {
                name.clone_into(field(settings));
            }
            (Field::JsonFile(field), Value::Text(path))
                if path.is_empty() || path.to_ascii_lowercase().ends_with(".json") =>
            {
                path.clone_into(field(settings));
            }
            _ => return None,
        }
        Some(())
    }

    /// What it takes, in words that follow "must be".
    pub fn allowed(&self) -> String {
        match &self.field {
            Field::Bool(_) => "true or false".to_owned(),
            Field::Integer(range, _) => {
                format!("an integer from {} to {}", range.start(), range.end())
            }
            Field::Double(range, _) => {
                format!("a number from {} to {}", range.start(), range.end())
            }
            Field::Choice(field) => field(&mut Settings::default()).names().join(" or "),
            Field::Frame(true, _) => "a frame's name, or empty".to_owned(),
            Field::Frame(false, _) => "a frame's name".to_owned(),
            Field::JsonFile(_) => "a path that ends in .json, or empty".to_owned(),
        }
    }
}
