//! How far a rig has come out of line since it was calibrated.

/// Pixels. Rows that are further apart than this anywhere in the image call for a new calibration.
const MOST_ROWS: f64 = 1.5;

/// How the right image is out of line with the left one. It is taken out before anything is fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Drift {
    /// How much lower a point lies in the right image, at the principal point, in pixels.
    pub rows: f64,
    /// How far the right image is turned clockwise about the principal point, in radians.
    pub roll: f64,
    /// The most that rows are apart anywhere in the image, in pixels.
    pub worst_rows: f64,
}

impl Drift {
    /// What to tell the user, if the rig needs a new calibration.
    pub fn warning(&self) -> Option<String> {
        (self.worst_rows > MOST_ROWS).then(|| {
            format!(
                "the rig has drifted: rows are {:.1} px apart, with {:.1} degrees of roll; that was \
                 taken out, but distances may be off until the rig is calibrated again",
                self.rows.abs(),
                self.roll.abs().to_degrees()
            )
        })
    }
}
