//! ROS 2 parameter files: sections named by node, in one YAML document or several.

use std::fmt;

use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, Error, IgnoredAny, MapAccess, SeqAccess,
    VariantAccess, Visitor,
};

use super::ParameterError;
use super::target::{Target, precision};
use super::value::Value;
use crate::yaml::check_limits;

/// The key under which a section lists its parameters.
const PARAMETERS_KEY: &str = "ros__parameters";

/// The most bytes of full names and values. Nesting and aliases can make that far more than the
/// file. One that configures every node of a robot comes to a tenth of a MiB.
const MAX_SPELT_OUT: usize = 8 << 20;

/// A longer value on the command line is taken as text, unparsed. No parameter takes a longer one.
#[cfg(any(feature = "ros", test))]
const MAX_VALUE_BYTES: usize = 1024;

/// About as much of an error as fits a few lines.
const MAX_ERROR_CHARACTERS: usize = 400;

/// Names with their values, in the order in which they apply.
type Assignments = Vec<(String, Value)>;

/// What a file assigns to `target`, or `None` if it has no section for it. Sections that spell out
/// more of the name come later, so they win; otherwise the file's order holds.
pub fn read_file(yaml: &str, target: Target) -> Result<Option<Assignments>, ParameterError> {
    check_limits(yaml).map_err(|excess| ParameterError::File(excess.to_string()))?;
    let mut found = Found::default();
    for document in serde_norway::Deserializer::from_str(yaml) {
        let root = Place {
            found: &mut found,
            level: Level::Nodes,
            name: String::new(),
        };
        let read = root.deserialize(document);
        read.map_err(|error| ParameterError::File(ending(&error.to_string()).to_owned()))?;
    }
    let mut sections = found.sections;
    sections.retain(|(name, _)| target.is_covered_by(name));
    sections.sort_by_cached_key(|(name, _)| precision(name));
    let lists = sections.into_iter().map(|(_, assignments)| assignments);
    Ok(lists.reduce(|mut all, more| {
        all.extend(more);
        all
    }))
}

/// The parser's errors begin with the keys that lead to the fault, which can be of any length.
fn ending(error: &str) -> &str {
    let start = error.char_indices().nth_back(MAX_ERROR_CHARACTERS);
    &error[start.map_or(0, |(at, _)| at)..]
}

/// The value in `-p NAME:=VALUE`, which is YAML too.
#[cfg(any(feature = "ros", test))]
pub fn read_value(text: &str) -> Value {
    let mut found = Found::default();
    found.sections.push(Default::default());
    let place = Place {
        found: &mut found,
        level: Level::Value,
        name: String::new(),
    };
    let document = serde_norway::Deserializer::from_str(text);
    let read = text.len() <= MAX_VALUE_BYTES && place.deserialize(document).is_ok();
    match found.sections.pop().and_then(|(_, mut list)| list.pop()) {
        Some((name, value)) if read && name.is_empty() => value,
        _ => Value::Text(text.to_owned()),
    }
}

#[derive(Default)]
struct Found {
    sections: Vec<(String, Assignments)>,
    spelt_out: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    /// Keys are parts of a node's name. A namespace may be written as nested keys.
    Nodes,
    /// Directly below [`PARAMETERS_KEY`].
    Section,
    /// Below a parameter's name. Nested keys are joined with dots.
    Value,
}

/// Reads what stands at one place of a document. No tree is built, and keys may repeat, as in ROS.
struct Place<'a> {
    found: &'a mut Found,
    level: Level,
    /// The keys that lead here, joined.
    name: String,
}

impl Place<'_> {
    fn spend<E: Error>(&mut self, bytes: usize) -> Result<(), E> {
        self.found.spelt_out += bytes + size_of::<(String, Value)>();
        if self.found.spelt_out > MAX_SPELT_OUT {
            let limit = MAX_SPELT_OUT >> 20;
            return Err(E::custom(format!("spelt out, it is over {limit} MiB")));
        }
        Ok(())
    }

    fn assign<E: Error>(self, value: Value) -> Result<(), E> {
        match (self.level, self.found.sections.last_mut()) {
            (Level::Nodes, _) => {
                let name = self.name.chars().take(100).collect::<String>();
                let cause = format!("'{name}' is not under a node name and '{PARAMETERS_KEY}:'");
                return Err(E::custom(cause));
            }
            (Level::Value, Some((_, assignments))) => assignments.push((self.name, value)),
            _ => {}
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Place<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(mut self, deserializer: D) -> Result<(), D::Error> {
        self.spend(self.name.len())?;
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Place<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("sections named by node")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let Self { found, level, name } = self;
        while let Some(key) = map.next_key::<String>()? {
            let (level, name) = match level {
                Level::Nodes if key == PARAMETERS_KEY && !name.is_empty() => {
                    found.sections.push((name.clone(), Vec::new()));
                    (Level::Section, name.clone())
                }
                Level::Nodes if name.is_empty() => (Level::Nodes, key),
                Level::Nodes => (Level::Nodes, format!("{name}/{key}")),
                Level::Section => (Level::Value, key),
                Level::Value => (Level::Value, format!("{name}.{key}")),
            };
            map.next_value_seed(Place { found, level, name })?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        while items.next_element::<IgnoredAny>()?.is_some() {
            self.spend(0)?;
        }
        self.assign(Value::Other("an array"))
    }

    /// A value with a tag, which is passed over.
    fn visit_enum<A: EnumAccess<'de>>(self, tagged: A) -> Result<(), A::Error> {
        let (IgnoredAny, value) = tagged.variant()?;
        value.newtype_variant_seed(self)
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        // A document may be empty.
        if self.level == Level::Nodes && self.name.is_empty() {
            return Ok(());
        }
        self.assign(Value::Other("an empty value"))
    }

    fn visit_none<E: Error>(self) -> Result<(), E> {
        self.visit_unit()
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<(), E> {
        self.assign(Value::Bool(value))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<(), E> {
        self.assign(Value::Integer(value))
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.visit_u128(value.into())
    }

    fn visit_u128<E: Error>(self, value: u128) -> Result<(), E> {
        self.assign(i64::try_from(value).map_or(Value::Double(value as f64), Value::Integer))
    }

    fn visit_i128<E: Error>(self, value: i128) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        self.assign(Value::Double(value))
    }

    fn visit_str<E: Error>(mut self, text: &str) -> Result<(), E> {
        self.spend(text.len())?;
        self.assign(Value::Text(text.to_owned()))
    }
}
