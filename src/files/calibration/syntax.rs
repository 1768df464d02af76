//! A calibration file's text as a mapping: YAML or JSON, OpenCV's XML, the INI of ROS or of a
//! ZED, or KITTI's lines.

use std::borrow::Cow;

use serde::Deserialize;
use serde_norway::{Mapping, Value};

use super::not_a_calibration;
use crate::files::Fault;
use crate::yaml::{Excess, check_length, check_limits};

/// The most keys at the top of a file. Each is compared with every name that is known.
const MAX_KEYS: usize = 1000;

/// The most XML elements. It also bounds how deep they nest.
const MAX_ELEMENTS: usize = 500;

/// Tells the syntax from the content. INI gives `cameras`, a list with a mapping for each.
pub fn parse(text: &str) -> Result<Mapping, Fault> {
    let mut lines = text.lines().map(str::trim);
    let is_projection = |line: &str| {
        line.split_once(':').is_some_and(|(key, values)| {
            let bare = values.split_whitespace().next().is_some_and(is_number);
            bare && matches!(
                key.trim().as_bytes(),
                [b'P', b'0'..=b'9'] | [b'P', b'_', b'r', ..]
            )
        })
    };
    let mapping = if text.trim_start().starts_with('<') {
        xml(within_limit(text.trim_start())?)?
    } else if lines
        .clone()
        .any(|line| line.eq_ignore_ascii_case("[image]"))
    {
        ini(within_limit(text)?)
    } else if lines
        .clone()
        .any(|line| line.to_uppercase().starts_with("[LEFT_CAM_"))
    {
        sections(within_limit(text)?)
    } else if lines.any(is_projection) {
        let pairs = within_limit(text)?
            .lines()
            .filter_map(|line| line.split_once(':'));
        pairs
            .map(|(key, values)| (key.trim().into(), words(values)))
            .collect()
    } else {
        yaml(&first_document(text))?
    };
    let cause = format!("it has more keys than the limit of {MAX_KEYS}");
    (mapping.len() <= MAX_KEYS)
        .then_some(mapping)
        .ok_or(Fault::new(None, cause))
}

impl From<Excess> for Fault {
    fn from(excess: Excess) -> Self {
        Self::new(None, excess)
    }
}

fn within_limit(text: &str) -> Result<&str, Excess> {
    check_length(text).map(|()| text)
}

fn is_number(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first))
}

/// One word as a string, and any other number of them as a list.
fn words(text: &str) -> Value {
    match text.split_whitespace().collect::<Vec<_>>()[..] {
        [word] => word.trim_matches('"').into(),
        ref all => all.into(),
    }
}

fn yaml(text: &str) -> Result<Mapping, Fault> {
    check_limits(text)?;
    let document = serde_norway::Deserializer::from_str(text).next();
    let value = Value::deserialize(document.ok_or_else(not_a_calibration)?).map_err(|error| {
        let line = error.location().map(|location| location.line());
        Fault::new(line, format!("this is not valid YAML: {error}"))
    })?;
    value.as_mapping().cloned().ok_or_else(not_a_calibration)
}

/// The first message or document, with tabs as spaces. What precedes its first key is blanked:
/// OpenCV's `%YAML:1.0`, a title, or the notices that `topic echo` prints among the messages.
/// Lines keep their numbers.
fn first_document(text: &str) -> String {
    let is_notice = |line: &str| {
        ["A message was lost", "WARNING"]
            .iter()
            .any(|n| line.starts_with(n))
    };
    let starts_data = |line: &str| {
        let line = line.trim_start();
        let is_key = |key: &str| {
            key.chars()
                .all(|c| c.is_alphanumeric() || "_-.\"'".contains(c))
        };
        let keyed = line
            .split_once(':')
            .is_some_and(|(key, _)| is_key(key.trim_end()));
        line.starts_with('{') || keyed && !is_notice(line)
    };
    let preamble = text.lines().take_while(|line| !starts_data(line)).count();
    let lines = text.split_inclusive('\n').skip(preamble);
    let body: String = lines
        .take_while(|line| !line.starts_with("---") && !line.starts_with("```") && !is_notice(line))
        .map(spaced)
        .collect();
    "\n".repeat(preamble) + &body.replace('\t', "  ")
}

/// OpenCV reads `key:value`, where YAML needs a space after the colon.
fn spaced(line: &str) -> Cow<'_, str> {
    let is_key = |key: &str| {
        key.starts_with(|first: char| first.is_ascii_alphabetic())
            && key
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_.".contains(c))
    };
    match line.split_once(':') {
        Some((key, value)) if is_key(key.trim()) && !value.starts_with(char::is_whitespace) => {
            format!("{key}: {value}").into()
        }
        _ => line.into(),
    }
}

fn xml(text: &str) -> Result<Mapping, Fault> {
    fn children(node: roxmltree::Node) -> Mapping {
        let entry = |child: roxmltree::Node| {
            let value = match child.first_element_child() {
                Some(_) => children(child).into(),
                None => words(child.text().unwrap_or_default()),
            };
            (child.tag_name().name().into(), value)
        };
        node.children()
            .filter(roxmltree::Node::is_element)
            .map(entry)
            .collect()
    }
    if text.matches('<').count() - text.matches("</").count() > MAX_ELEMENTS {
        return Err(Fault::new(
            None,
            format!("it has more elements than the limit of {MAX_ELEMENTS}"),
        ));
    }
    let document = roxmltree::Document::parse(text).map_err(|error| {
        Fault::new(
            error.pos().row as usize,
            format!("this is not valid XML: {error}"),
        )
    })?;
    Ok(children(document.root_element()))
}

/// A name stands on a line of its own, with its numbers below it. `[image]` begins a camera.
fn ini(text: &str) -> Mapping {
    let mut cameras: Vec<Vec<(&str, String)>> = Vec::new();
    for line in text.lines() {
        let line = uncommented(line);
        if line.eq_ignore_ascii_case("[image]") {
            cameras.push(Vec::new());
        } else if let Some(entries) = cameras.last_mut().filter(|_| !line.is_empty()) {
            match entries.last_mut().filter(|_| is_number(line)) {
                Some((_, values)) => values.extend([" ", line]),
                None => {
                    let (name, value) = line.split_once([':', '=']).unwrap_or((line, ""));
                    entries.push((name, value.to_owned()));
                }
            }
        }
    }
    let entry = |(name, values): &(&str, String)| ((*name).into(), words(values));
    let cameras = cameras
        .iter()
        .map(|entries| entries.iter().map(entry).collect::<Mapping>());
    Mapping::from_iter([("cameras".into(), cameras.collect())])
}

/// A mapping of `name=value` for each `[section]`.
fn sections(text: &str) -> Mapping {
    let mut sections: Vec<(&str, Mapping)> = Vec::new();
    for line in text.lines().map(uncommented) {
        if let Some(name) = line
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
        {
            sections.push((name, Mapping::new()));
        } else if let Some(((_, entries), (name, value))) =
            sections.last_mut().zip(line.split_once(['=', ':']))
        {
            // Nothing here is a list, so a comma can only be that of the computer that wrote it.
            entries.insert(name.trim().into(), words(&value.replace(',', ".")));
        }
    }
    let entry = |(name, entries): (&str, Mapping)| (name.into(), entries.into());
    sections.into_iter().map(entry).collect()
}

fn uncommented(line: &str) -> &str {
    line.split(['#', ';']).next().unwrap_or_default().trim()
}
