//! What the command line says about parameters and topic names.
//!
//! rcl reads the same arguments and refuses malformed ones, but r2r applies few of the wildcard
//! sections and cannot say what a topic name resolves to.

use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::files::read_text;
use crate::parameters::{Parameter, Settings, Target, read_value};
use crate::yaml::check_limits;

/// rcl's other options that take a value. The rest switch logs, as in `--disable-rosout-logs`.
const OTHER_OPTIONS: [&str; 5] = [
    "-e",
    "--enclave",
    "--log-level",
    "--log-config-file",
    "--log-file-name",
];

/// What one argument asks for, in rcl's words.
enum Item {
    Remap(String),
    /// A remapping rule outside `--ros-args`, which rcl still applies.
    OldRemap(String),
    Parameter(String),
    File {
        path: String,
        text: String,
    },
}

/// The process's arguments, with the parameter files that they name.
pub struct CommandLine(Vec<Item>);

/// The same as they bear on one node.
pub struct Arguments<'a> {
    target: Target<'a>,
    items: &'a [Item],
}

impl CommandLine {
    /// If help is asked for, prints `usage` and exits.
    pub fn of_process(usage: &str) -> Result<Self> {
        let words = std::env::args_os().skip(1);
        let words: Vec<_> = words.map(|w| w.to_string_lossy().into_owned()).collect();
        if words
            .first()
            .is_some_and(|first| first == "-h" || first == "--help")
        {
            println!("{usage}");
            std::process::exit(0);
        }
        Self::new(words)
    }

    /// Refuses a word that is no ROS argument, which rcl would pass over in silence, and a file
    /// beyond the limits, which rcl would take long over.
    fn new(words: Vec<String>) -> Result<Self> {
        let (mut items, mut for_ros) = (Vec::new(), false);
        let mut words = words.into_iter();
        while let Some(word) = words.next() {
            let mut operand = || {
                words
                    .next()
                    .with_context(|| format!("{word} needs a value"))
            };
            match word.as_str() {
                "--ros-args" => for_ros = true,
                "--" => for_ros = false,
                rule if !for_ros && rule.contains(":=") => items.push(Item::OldRemap(word)),
                _ if !for_ros => bail!("'{word}' is unexpected: arguments must follow --ros-args"),
                "-r" | "--remap" => items.push(Item::Remap(operand()?)),
                "-p" | "--param" => items.push(Item::Parameter(operand()?)),
                "--params-file" => {
                    let path = operand()?;
                    let text = read_text(Path::new(&path))?;
                    check_limits(&text).context(path.clone())?;
                    items.push(Item::File { path, text });
                }
                other if OTHER_OPTIONS.contains(&other) => drop(operand()?),
                _ if word.starts_with("--") && word.ends_with("-logs") => {}
                _ => bail!("'{word}' is not a ROS argument; a parameter is -p NAME:=VALUE"),
            }
        }
        Ok(Self(items))
    }

    pub fn for_node<'a>(&'a self, target: Target<'a>) -> Arguments<'a> {
        let items = &self.0;
        Arguments { target, items }
    }
}

impl<'a> Arguments<'a> {
    /// The settings after every `--params-file` and `-p` in order, and warnings about them.
    pub fn settings(&self) -> Result<(Settings, Vec<String>)> {
        let (mut settings, mut warnings) = (Settings::default(), Vec::new());
        for item in self.items {
            match item {
                Item::File { path, text } => {
                    let found = settings.load(text, self.target).context(path.clone())?;
                    warnings.extend(found.iter().map(|warning| format!("{path}: {warning}")));
                }
                Item::Parameter(rule) => {
                    let assignment = self
                        .rule(rule)
                        .map(|(name, value)| (name.into(), read_value(value)));
                    warnings.extend(settings.apply(assignment)?);
                }
                Item::OldRemap(rule) => {
                    // ROS 1 set a node's parameters as `_name:=value`.
                    let meant = rule.trim_start_matches('_');
                    if self
                        .rule(meant)
                        .is_some_and(|(name, _)| Parameter::named(name).is_ok())
                    {
                        warnings.push(format!(
                            "'{rule}' sets no parameter; write --ros-args -p {meant}"
                        ));
                    }
                }
                Item::Remap(_) => {}
            }
        }
        Ok((settings, warnings))
    }

    /// The full name of a topic after remapping. As in rcl, the first rule that fits wins.
    pub fn resolve(&self, topic: &str) -> String {
        let topic = self.expand(topic);
        self.items
            .iter()
            .filter_map(|item| match item {
                Item::Remap(rule) | Item::OldRemap(rule) => self.rule(rule),
                _ => None,
            })
            .find(|(from, _)| self.expand(from) == topic)
            .map_or(topic, |(_, to)| self.expand(to))
    }

    /// The two sides of `[node:]name:=value`, unless it is meant for another node.
    fn rule(&self, rule: &'a str) -> Option<(&'a str, &'a str)> {
        let (name, value) = rule.split_once(":=")?;
        let name = match name.split_once(':') {
            Some((node, rest)) if !rest.starts_with("//") => {
                self.target.is_covered_by(node).then_some(rest)?
            }
            _ => name,
        };
        Some((name.trim_start_matches("rostopic://"), value))
    }

    fn expand(&self, topic: &str) -> String {
        let namespace = self.target.namespace.unwrap_or_default();
        match topic.strip_prefix('~') {
            Some(private) => format!("{}{private}", self.target),
            None if topic.starts_with('/') => topic.to_owned(),
            None => format!("{}/{topic}", namespace.trim_end_matches('/')),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TARGET: Target = Target {
        namespace: Some("/robot"),
        name: "sdf",
    };

    fn words(line: &str) -> CommandLine {
        CommandLine::new(line.split(' ').map(str::to_owned).collect()).unwrap()
    }

    #[test]
    fn topics_resolve_by_the_first_rule_for_this_node() {
        let line = words(
            "--ros-args -r other:a:=/no -r a:=x -r a:=/no --remap sdf:rostopic:///robot/b:=~/y \
             -r rosservice://c:=/no --disable-stdout-logs --",
        );
        let arguments = line.for_node(TARGET);
        assert_eq!(arguments.resolve("a"), "/robot/x");
        assert_eq!(arguments.resolve("b"), "/robot/sdf/y");
        assert_eq!(arguments.resolve("c"), "/robot/c");
    }

    #[test]
    fn an_old_style_rule_remaps_and_sets_no_parameter() {
        let line = words("a:=x _count:=2 --ros-args -r a:=/no");
        let arguments = line.for_node(TARGET);
        assert_eq!(arguments.resolve("a"), "/robot/x");
        let (settings, warnings) = arguments.settings().unwrap();
        assert_eq!(settings, Settings::default());
        assert_eq!(
            warnings,
            ["'_count:=2' sets no parameter; write --ros-args -p count:=2"]
        );
    }

    #[test]
    fn the_last_value_for_this_node_wins() {
        let line = words("--ros-args -p count:=1 --param sdf:count:=2 -p other:count:=3");
        let (settings, warnings) = line.for_node(TARGET).settings().unwrap();
        assert_eq!((settings.config.count, warnings.len()), (2, 0));
    }
}
