//! Whether a square's own pixels match the other image under a plane.

use crate::surface::{FULL, Likeness, SQUARE};

/// A signal below this share of the strongest is noise.
const FAINT: f32 = 0.15;

/// The differences, as a share of the energy, below which a square matches: a correlation of
/// 0.55...
const MATCHES: f32 = 0.45;

/// ...and above which it does not: one of 0.32.
const DIFFERS: f32 = 0.68;

/// What a square's pixels say of a plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vote {
    For,
    Blank,
    Against,
    /// The other camera does not see it.
    Unseen,
}

/// The vote of a square that both cameras see.
pub fn vote(Likeness { apart, energy }: Likeness) -> Vote {
    let faint = (FAINT * FULL * SQUARE as f32).powi(2);
    if apart + faint < MATCHES * energy {
        Vote::For
    } else if apart > DIFFERS * energy + faint {
        Vote::Against
    } else {
        Vote::Blank
    }
}
