//! Limits on YAML, checked before it is parsed. The parser's time grows with the square of how deep
//! brackets nest, and its memory exponentially with the number of aliases.

/// The longest text, in bytes. The parameters of a whole robot take some tens of kilobytes.
const MAX_BYTES: usize = 1 << 20;

/// How deep brackets may nest. A matrix in a mapping takes three.
const MAX_DEPTH: usize = 32;

/// The most aliases. Writers make one where two values happen to be the same object.
const MAX_ALIASES: usize = 8;

/// The longest text that may have any, in bytes, as each can copy all that came before it.
const MAX_ALIASED_BYTES: usize = 64 << 10;

/// The most opening brackets. Stray quotes can hide how deep they nest, but not this.
const MAX_BRACKETS: usize = 8000;

/// Which limit a text is beyond.
#[derive(Debug, thiserror::Error)]
pub enum Excess {
    #[error("it is over the limit of {} MiB", MAX_BYTES >> 20)]
    Length,
    #[error("on line {0}, brackets nest deeper than the limit of {MAX_DEPTH}")]
    Depth(usize),
    #[error("it has more brackets than the limit of {MAX_BRACKETS}")]
    Brackets,
    #[error("it has more aliases than the limit of {MAX_ALIASES}, or any in over {} KiB", MAX_ALIASED_BYTES >> 10)]
    Aliases,
}

/// Refuses a text that is beyond any of the limits.
pub fn check_limits(text: &str) -> Result<(), Excess> {
    check_length(text)?;
    check_nesting(text)?;
    check_aliases(text)
}

/// Refuses a text that is longer than the limit.
pub fn check_length(text: &str) -> Result<(), Excess> {
    (text.len() <= MAX_BYTES)
        .then_some(())
        .ok_or(Excess::Length)
}

/// Refuses brackets that nest beyond the limit. That is enough where only a few keys are read.
pub fn check_nesting(text: &str) -> Result<(), Excess> {
    let (mut depth, mut line, mut last) = (0, 1, '\n');
    // What ends the comment or the quoted string that is being passed over.
    let mut until = None;
    for character in text.chars() {
        match (until, character) {
            (Some(end), _) if character == end => until = None,
            (Some(_), _) => {}
            (None, '#') if last.is_whitespace() => until = Some('\n'),
            (None, '"' | '\'') if depth > 0 && !last.is_alphanumeric() => until = Some(character),
            (None, '[' | '{') if depth == MAX_DEPTH => return Err(Excess::Depth(line)),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth = depth.saturating_sub(1),
            _ => {}
        }
        line += usize::from(character == '\n');
        last = character;
    }
    match text.matches(['[', '{']).nth(MAX_BRACKETS) {
        Some(_) => Err(Excess::Brackets),
        None => Ok(()),
    }
}

/// Refuses more aliases than the limit.
fn check_aliases(text: &str) -> Result<(), Excess> {
    let is_alias = |word: &&str| {
        let name = word.strip_prefix('*').unwrap_or_default();
        name.starts_with(|first: char| first.is_alphanumeric() || "_-".contains(first))
    };
    let lines = text
        .lines()
        .filter(|line| !line.trim_start().starts_with('#'));
    let words = lines.flat_map(|line| line.split([' ', '\t', ',', '[', '{', ':']));
    let most = if text.len() > MAX_ALIASED_BYTES {
        0
    } else {
        MAX_ALIASES
    };
    if text.contains('&') && words.filter(is_alias).count() > most {
        return Err(Excess::Aliases);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_brackets_that_nest_count() {
        for opening in ["[", "{a: ", "[\"]\", ", "[ # ]\n"] {
            assert!(check_nesting(&opening.repeat(MAX_DEPTH)).is_ok());
            assert!(
                check_nesting(&opening.repeat(MAX_DEPTH + 1)).is_err(),
                "{opening}"
            );
        }
        for line in ["a: [[1], ['[', it's]]\n", "a: it's # [\n"] {
            assert!(check_nesting(&line.repeat(100)).is_ok(), "{line}");
        }
    }

    #[test]
    fn brackets_behind_a_stray_quote_and_aliases_of_long_lists_are_refused() {
        for start in ["k: [a b \"c, ", "\"a #\": "] {
            assert!(check_nesting(&format!("{start}{}", "[".repeat(30_000))).is_err());
        }
        let long = format!("a: &a [{}]\n", "1,".repeat(MAX_ALIASED_BYTES));
        assert!(check_limits(&long).is_ok());
        assert!(check_limits(&format!("{long}b: *a\n")).is_err());
    }

    #[test]
    fn aliases_are_counted_but_not_wildcards() {
        let text = |line: &str| format!("a: &a [1]\n{}", line.repeat(MAX_ALIASES));
        assert!(check_aliases(&text("b: *a\n")).is_ok());
        assert!(check_aliases(&text("b: [*a,*a]\n")).is_err());
        assert!(check_aliases(&text("/**: {/*/sdf: 2 * 3, b: '*'}\n").repeat(2)).is_ok());
    }
}
