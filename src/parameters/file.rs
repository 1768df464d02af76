//! ROS 2 parameter files: sections named by node, with wildcards.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_norway::Value as Yaml;

use super::{ParameterError, Value};

/// The key under which a section lists its parameters.
const PARAMETERS_KEY: &str = "ros__parameters";

/// The node whose sections are wanted.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    /// Such as `/` or `/robot/front`. `None` stands for any.
    pub namespace: Option<&'a str>,
    pub name: &'a str,
}

impl fmt::Display for Target<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let namespace = self.namespace.unwrap_or_default().trim_end_matches('/');
        write!(f, "{namespace}/{}", self.name)
    }
}

impl Target<'_> {
    /// Whether a section's name covers this node. `*` stands for one part of a name and `**` for
    /// any number; a bare node name applies in every namespace.
    pub fn is_covered_by(&self, section: &str) -> bool {
        let pattern = parts(section);
        match self.namespace {
            Some(namespace) if section.contains('/') => {
                matches(&pattern, &[parts(namespace), vec![self.name]].concat())
            }
            _ => pattern
                .last()
                .is_some_and(|last| matches(&[last], &[self.name])),
        }
    }
}

fn parts(name: &str) -> Vec<&str> {
    name.split('/').filter(|part| !part.is_empty()).collect()
}

fn matches(pattern: &[&str], name: &[&str]) -> bool {
    match (pattern, name) {
        ([], []) => true,
        (["**"], [_, ..]) => true,
        (["**", rest @ ..], [_, tail @ ..]) => matches(rest, name) || matches(pattern, tail),
        ([first, rest @ ..], [part, tail @ ..]) => {
            (*first == "*" || first == part) && matches(rest, tail)
        }
        _ => false,
    }
}

/// Names with their values, in the order in which they apply.
type Assignments = Vec<(String, Value)>;

/// What a file assigns to `target`, or `None` if it has no section for it. Sections that spell out
/// more of the name come later, so they win; otherwise the file's order holds.
pub fn read_file(yaml: &str, target: Target) -> Result<Option<Assignments>, ParameterError> {
    let Entries(entries) =
        serde_norway::from_str(yaml).map_err(|error| ParameterError::File(error.to_string()))?;
    let mut sections = Vec::new();
    for (name, body) in &entries {
        collect_sections(name, body, &mut sections)?;
    }
    sections.retain(|(name, _)| target.is_covered_by(name));
    sections.sort_by_key(|(name, _)| parts(name).iter().filter(|p| !p.contains('*')).count());
    let mut assignments = Vec::new();
    for (_, parameters) in &sections {
        flatten("", parameters, &mut assignments);
    }
    Ok((!sections.is_empty()).then_some(assignments))
}

/// Finds the parameter lists below `name`. A namespace may be written as nested keys.
fn collect_sections<'a>(
    name: &str,
    body: &'a Node,
    sections: &mut Vec<(String, &'a Node)>,
) -> Result<(), ParameterError> {
    let Node::Mapping(Entries(entries)) = body else {
        let cause = format!("'{name}' is not under a node name and '{PARAMETERS_KEY}:'");
        return Err(ParameterError::File(cause));
    };
    for (key, value) in entries {
        match key.as_str() {
            PARAMETERS_KEY => sections.push((name.to_owned(), value)),
            key => collect_sections(&format!("{name}/{key}"), value, sections)?,
        }
    }
    Ok(())
}

/// Lists the values below `prefix`, joining nested keys with dots as ROS does.
fn flatten(prefix: &str, parameters: &Node, assignments: &mut Assignments) {
    let Node::Mapping(Entries(entries)) = parameters else {
        return;
    };
    for (key, node) in entries {
        match node {
            Node::Mapping(_) => flatten(&format!("{prefix}{key}."), node, assignments),
            Node::Other(value) => assignments.push((format!("{prefix}{key}"), value.into())),
        }
    }
}

impl From<&Yaml> for Value {
    fn from(yaml: &Yaml) -> Self {
        match yaml {
            Yaml::Bool(value) => Self::Bool(*value),
            Yaml::Number(number) => match number.as_i64() {
                Some(integer) => Self::Integer(integer),
                None => Self::Double(number.as_f64().unwrap_or(f64::NAN)),
            },
            // ROS reads YAML 1.1, which has more words for true and false.
            Yaml::String(text) => match text.to_lowercase().as_str() {
                "y" | "yes" | "on" => Self::Bool(true),
                "n" | "no" | "off" => Self::Bool(false),
                _ => Self::Text(text.clone()),
            },
            Yaml::Tagged(tagged) => Self::from(&tagged.value),
            Yaml::Null => Self::Other("an empty value"),
            Yaml::Sequence(_) => Self::Other("an array"),
            Yaml::Mapping(_) => Self::Other("a mapping"),
        }
    }
}

#[derive(serde::Deserialize)]
#[serde(untagged)]
enum Node {
    Mapping(Entries),
    Other(Yaml),
}

/// A mapping whose keys may repeat, which ROS allows.
struct Entries(Vec<(String, Node)>);

impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Entries {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("sections named by node")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, node)) = map.next_entry::<Yaml, _>()? {
            self.0
                .push((key.as_str().unwrap_or_default().to_owned(), node));
        }
        Ok(self)
    }
}
