//! The leads as the later stages see them: their signals, and how much each counts when.

use super::{RATE, lead::Lead, quality::Verdict};

const KEPT_S: usize = 32;
/// Below this ratio of background to QRS energy, a lead is as good as clean.
const CLEAN: f32 = 0.006;
/// Above it in every lead, a beat could go unseen.
const MURKY: f32 = 0.06;

/// How one lead counts during one second.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sight {
    /// Turns the lead's energies into fractions of a typical complex's.
    pub scale: f32,
    /// Its share in detection. It falls steeply with noise, so one clean lead outvotes the rest.
    pub say: f32,
    /// Its share in comparing shapes, where even a fair lead adds what the best one cannot see.
    pub weight: f32,
}

/// The state of all leads together during one second.
#[derive(Debug, Clone, Copy, Default)]
pub struct Conditions {
    /// Background energy as a fraction of a typical complex's.
    pub noise: f32,
    /// As `Verdict::plausible`.
    pub plausible: f32,
    /// How many seconds up to this one had no clear lead.
    pub murky_seconds: u32,
}

pub struct Scene {
    pub leads: Vec<Lead>,
    sights: Vec<Sight>,
    conditions: [Conditions; KEPT_S],
}

fn slot(second: i64) -> usize {
    second as usize % KEPT_S
}

/// The second that holds a sample; the first one for samples before the start.
#[inline(always)]
pub fn second_of(sample: i64) -> i64 {
    sample.max(0) / RATE as i64
}

impl Scene {
    pub fn new(leads: Vec<Lead>) -> Self {
        let sights = vec![Sight::default(); leads.len() * KEPT_S];
        Self { leads, sights, conditions: [Conditions::default(); KEPT_S] }
    }

    #[inline(always)]
    pub fn sights(&self, second: i64) -> &[Sight] {
        &self.sights[slot(second) * self.leads.len()..][..self.leads.len()]
    }

    #[inline(always)]
    pub fn conditions(&self, second: i64) -> Conditions {
        self.conditions[slot(second)]
    }

    /// Weighs the leads for a second. `scatter` is how much each lead's normal beats vary.
    #[inline(always)]
    pub fn weigh(&mut self, second: i64, verdicts: impl Iterator<Item = Verdict>, scatter: &[f32]) {
        let sights = &mut self.sights[slot(second) * self.leads.len()..][..self.leads.len()];
        let (mut says, mut weights, mut noise, mut clear) = (1e-20, 1e-20, 0.0, false);
        let mut plausible = 0.0;
        for ((sight, verdict), scatter) in sights.iter_mut().zip(verdicts).zip(scatter) {
            let clarity = CLEAN / (CLEAN + verdict.noise + 0.05 * scatter);
            sight.scale = verdict.level.recip();
            sight.say = verdict.alive * verdict.plausible * clarity * clarity;
            sight.weight =
                verdict.alive * verdict.plausible / (0.01 + 3.0 * verdict.noise + scatter);
            says += sight.say;
            weights += sight.weight;
            noise += sight.say * verdict.noise;
            plausible += sight.say * verdict.plausible;
            clear |= verdict.noise < MURKY && verdict.alive * verdict.plausible > 0.4;
        }
        let (per_say, per_weight) = (1.0 / says, 1.0 / weights);
        for sight in sights {
            sight.say *= per_say;
            sight.weight *= per_weight;
        }
        let murky_seconds = self.conditions[slot(second - 1)].murky_seconds + u32::from(!clear);
        self.conditions[slot(second)] =
            Conditions { noise: noise * per_say, plausible: plausible * per_say, murky_seconds };
    }
}
