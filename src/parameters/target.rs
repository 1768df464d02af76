//! Which sections and rules are meant for a node.

use std::fmt;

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
        let mut pattern = parts(section);
        // A run of them says no more than one, and would take long to try.
        pattern.dedup_by(|a, b| (*a, *b) == ("**", "**"));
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

/// How many parts of a section's name are spelt out.
pub fn precision(section: &str) -> usize {
    let parts = parts(section).into_iter();
    parts.filter(|part| !part.contains('*')).count()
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
