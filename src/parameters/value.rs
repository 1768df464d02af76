//! A parameter's value.

use std::fmt;

/// A value as it arrives from a file or a service call.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Bool(bool),
    Integer(i64),
    Double(f64),
    Text(String),
    /// Something that no parameter takes, in words: "an array".
    Other(&'static str),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => write!(f, "{value}"),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Double(value) => write!(f, "{value:?}"),
            Self::Text(value) => write!(f, "'{value}'"),
            Self::Other(what) => f.write_str(what),
        }
    }
}

/// What rcl makes of a word that is only text to YAML 1.2. It has more words for true and false,
/// and reads integers as C does, so `010` is 8.
pub fn as_rcl_reads(word: &str) -> Option<Value> {
    let word = word.to_lowercase();
    let digits = word.strip_prefix(['+', '-']).unwrap_or(&word);
    let sign = &word[..word.len() - digits.len()];
    let (digits, radix) = match digits.strip_prefix("0x") {
        Some(digits) => (digits, 16),
        None if digits.starts_with('0') => (digits, 8),
        None => (digits, 10),
    };
    match word.as_str() {
        "y" | "yes" | "on" => Some(Value::Bool(true)),
        "n" | "no" | "off" => Some(Value::Bool(false)),
        _ => (i64::from_str_radix(&format!("{sign}{digits}"), radix).map(Value::Integer))
            .or_else(|_| word.parse().map(Value::Double))
            .ok(),
    }
}
