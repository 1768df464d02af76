//! Floating-point samples to 16 bits. White may be 1, 255 or anything else.

use super::depth::SAMPLES_PER_OUTLIER;

/// Filters overshoot black and white. By this share of the range it is clipped, not made room for.
const OVERSHOOT: f32 = 0.25;

/// The range that a stream's samples are taken to have. It only ever grows, so that brightness
/// does not flicker.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct FloatScale {
    /// White is four to this power.
    power: i32,
    /// Black is minus white, not zero.
    signed: bool,
}

impl FloatScale {
    /// Takes note of one image's samples and scales them. Those that are NaN become black.
    pub fn widen(&mut self, samples: &[f32]) -> Vec<u16> {
        let mut finite: Vec<f32> = samples.iter().copied().filter(|v| v.is_finite()).collect();
        if let Some(last) = finite.len().checked_sub(1) {
            let outliers = finite.len() / SAMPLES_PER_OUTLIER;
            let [low, high] = [outliers, last - outliers]
                .map(|rank| *finite.select_nth_unstable_by(rank, f32::total_cmp).1);
            while high.max(-low) > self.white() * (1.0 + OVERSHOOT) {
                self.power += 1;
            }
            self.signed |= -low > OVERSHOOT * (high - low);
        }
        let black = if self.signed { -self.white() } else { 0.0 };
        let gain = 65_536.0 / (self.white() - black);
        samples
            .iter()
            .map(|value| ((value - black) * gain) as u16)
            .collect()
    }

    fn white(self) -> f32 {
        4f32.powi(self.power)
    }
}
