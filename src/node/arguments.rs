//! What the command line says about parameters and topic names.
//!
//! rcl reads the same arguments and refuses malformed ones, but r2r applies few of the wildcard
//! sections and cannot say what a topic name resolves to.

use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::files::read_text;
use crate::parameters::{Settings, Target, Value};

/// rcl's options that take a value. Its others switch logs, as in `--disable-rosout-logs`.
const OPTIONS: [&str; 10] = [
    "-r",
    "--remap",
    "-p",
    "--param",
    "--params-file",
    "-e",
    "--enclave",
    "--log-level",
    "--log-config-file",
    "--log-file-name",
];

pub struct Arguments<'a> {
    target: Target<'a>,
    /// Each option between `--ros-args` and `--`, with the argument after it.
    options: Vec<(&'a str, &'a str)>,
}

impl<'a> Arguments<'a> {
    /// Refuses a word that is no ROS argument, which rcl would pass over in silence.
    pub fn new(arguments: &'a [String], target: Target<'a>) -> Result<Self> {
        let (mut options, mut for_ros) = (Vec::new(), false);
        let mut words = arguments.iter().map(String::as_str);
        while let Some(word) = words.next() {
            match word {
                "--ros-args" => for_ros = true,
                "--" => for_ros = false,
                _ if !for_ros => bail!("'{word}' is unexpected: arguments must follow --ros-args"),
                _ if OPTIONS.contains(&word) => {
                    options.push((word, words.next().unwrap_or_default()))
                }
                _ if word.starts_with("--") && word.ends_with("-logs") => {}
                _ => bail!("'{word}' is not a ROS argument; a parameter is -p NAME:=VALUE"),
            }
        }
        Ok(Self { target, options })
    }

    /// The settings after every `--params-file` and `-p` in order, and warnings about them.
    pub fn settings(&self) -> Result<(Settings, Vec<String>)> {
        let (mut settings, mut warnings) = (Settings::default(), Vec::new());
        for &(option, operand) in &self.options {
            if option == "--params-file" {
                let found = settings.load(&read_text(Path::new(operand))?, self.target);
                let found = found.with_context(|| operand.to_owned())?;
                warnings.extend(found.iter().map(|warning| format!("{operand}: {warning}")));
            } else if let ("-p" | "--param", Some((name, value))) = (option, self.rule(operand)) {
                warnings.extend(settings.apply([(name.to_owned(), scalar(value))])?);
            }
        }
        Ok((settings, warnings))
    }

    /// The full name of a topic after remapping. As in rcl, the first rule that fits wins.
    pub fn resolve(&self, topic: &str) -> String {
        let topic = self.expand(topic);
        self.options
            .iter()
            .filter(|(option, _)| matches!(*option, "-r" | "--remap"))
            .filter_map(|(_, rule)| self.rule(rule))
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

fn scalar(text: &str) -> Value {
    serde_norway::from_str::<serde_norway::Value>(text)
        .map_or_else(|_| Value::Text(text.to_owned()), |yaml| (&yaml).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const TARGET: Target = Target {
        namespace: Some("/robot"),
        name: "sdf",
    };

    fn words(line: &str) -> Vec<String> {
        line.split(' ').map(str::to_owned).collect()
    }

    #[test]
    fn topics_resolve_by_the_first_rule_for_this_node() {
        let line = words(
            "--ros-args -r other:a:=/no -r a:=x -r a:=/no --remap sdf:rostopic:///robot/b:=~/y \
             -r rosservice://c:=/no --disable-stdout-logs --",
        );
        let arguments = Arguments::new(&line, TARGET).unwrap();
        assert_eq!(arguments.resolve("a"), "/robot/x");
        assert_eq!(arguments.resolve("b"), "/robot/sdf/y");
        assert_eq!(arguments.resolve("c"), "/robot/c");
    }

    #[test]
    fn the_last_value_for_this_node_wins() {
        let line = words("--ros-args -p count:=1 --param sdf:count:=2 -p other:count:=3");
        let (settings, warnings) = Arguments::new(&line, TARGET).unwrap().settings().unwrap();
        assert_eq!((settings.config.count, warnings.len()), (2, 0));
    }
}
