//! Measures of proneness to AF over a whole recording, and of its risk from minute to minute.

mod monitor;
mod papers;
mod proneness;
#[cfg(test)]
mod tests;
mod trend;

pub use monitor::{Minute, Monitor};
pub use papers::{HALF_HOUR_MEASURES, HalfHour};
pub use proneness::Proneness;
pub use trend::{TREND_MEASURES, Trends};

use crate::Label;

/// A PAC's earliness rises from 0 to 1 between these shares of the sinus interval. Earlier PACs
/// meet atria that have not recovered, and are the ones that start AF.
const EARLINESS_RAMP: (f32, f32) = (0.8, 0.6);

/// Follows the latest sinus interval, which PACs are measured against.
///
/// Going by the intervals makes the measures alike however the beats were labelled: an S that is
/// hardly early, which only a reader or the P wave would find, counts for nothing.
#[derive(Debug, Clone, Copy)]
struct Coupling {
    sinus_s: f32,
    previous: Label,
}

/// A beat, in the light of the one before.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    /// Both are normal.
    Sinus,
    /// A single PAC, or the first of several.
    FirstPac {
        earliness: f32,
    },
    /// A later PAC of a couplet or run.
    LaterPac,
    Other,
}

impl Default for Coupling {
    fn default() -> Self {
        Self { sinus_s: f32::NAN, previous: Label::Unknown }
    }
}

impl Coupling {
    /// `rr_s` is NaN after a gap and in AF.
    #[inline]
    fn push(&mut self, rr_s: f32, label: Label) -> Kind {
        let previous = std::mem::replace(&mut self.previous, label);
        if rr_s.is_nan() {
            self.sinus_s = f32::NAN;
            return Kind::Other;
        }
        match (previous, label) {
            (Label::Normal, Label::Normal) => {
                self.sinus_s = rr_s;
                Kind::Sinus
            }
            (Label::Supraventricular, Label::Supraventricular) => Kind::LaterPac,
            (_, Label::Supraventricular) => {
                Kind::FirstPac { earliness: ramp(rr_s / self.sinus_s, EARLINESS_RAMP) }
            }
            (Label::Supraventricular, Label::Normal) if self.sinus_s.is_nan() => {
                // In bigeminy from the start, the pause is the only guide.
                self.sinus_s = 0.9 * rr_s;
                Kind::Other
            }
            _ => Kind::Other,
        }
    }
}

/// 0 at the first bound and for NaN, 1 at the second, and straight in between.
fn ramp(value: f32, (zero, one): (f32, f32)) -> f32 {
    if value.is_nan() { 0.0 } else { ((value - zero) / (one - zero)).clamp(0.0, 1.0) }
}
