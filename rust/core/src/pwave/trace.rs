//! Short pieces of smoothed ECG, and the filters on them that the kernels share.

use std::ops::{Index, IndexMut, Range};

use super::arithmetic::{Scratch, column_midmeans, first_lanes, mean, zeros};
use crate::{
    simd::{LANES, Pack, Simd},
    vectorise::{vectorised, with_packs},
};

/// The rate at which waves are found and matched, whatever the recording's own.
pub const RATE_HZ: f64 = 250.0;

/// The samples of a trace in a time.
pub const fn samples(ms: usize) -> usize {
    ms / 4
}

/// Values in mV, by lead. A lead that is flat or missing is all zero.
///
/// The leads lie in one buffer, each padded to whole packs, and a spare pack follows the last.
#[derive(Debug, Clone, Default)]
pub struct Trace {
    values: Vec<f32>,
    leads: usize,
    len: usize,
}

impl Index<usize> for Trace {
    type Output = [f32];

    #[inline(always)]
    fn index(&self, lead: usize) -> &[f32] {
        &self.onwards(lead, 0)[..self.len]
    }
}

impl IndexMut<usize> for Trace {
    #[inline(always)]
    fn index_mut(&mut self, lead: usize) -> &mut [f32] {
        let len = self.len;
        &mut self.padded_mut(lead)[..len]
    }
}

impl Trace {
    #[inline(always)]
    pub fn zeros(leads: usize, len: usize) -> Self {
        Self { values: zeros(leads * len.next_multiple_of(LANES) + LANES), leads, len }
    }

    pub fn leads(&self) -> usize {
        self.leads
    }

    /// The samples of each lead.
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &[f32]> + Clone {
        (0..self.leads).map(|lead| &self[lead])
    }

    /// A lead from `at` on, and then finite values that mean nothing: a pack of them at least.
    #[inline(always)]
    pub fn onwards(&self, lead: usize, at: usize) -> &[f32] {
        &self.values[lead * self.len.next_multiple_of(LANES) + at..]
    }

    /// A lead in whole packs.
    #[inline(always)]
    pub fn padded_mut(&mut self, lead: usize) -> &mut [f32] {
        let stride = self.len.next_multiple_of(LANES);
        &mut self.values[lead * stride..][..stride]
    }

    /// A copy of some samples, padded with zeros.
    pub fn part(&self, span: Range<usize>) -> Self {
        let mut part = Self::zeros(self.leads, span.len());
        for lead in 0..self.leads {
            part[lead].copy_from_slice(&self[lead][span.clone()]);
        }
        part
    }

    /// Moves each lead so that its mean over `span` is zero.
    pub fn level(&mut self, span: Range<usize>) {
        vectorised(
            #[inline(always)]
            || {
                for lead in 0..self.leads {
                    let level = mean(&self[lead][span.clone()]) as f32;
                    for pack in self.padded_mut(lead).as_chunks_mut::<LANES>().0 {
                        for value in pack {
                            *value -= level;
                        }
                    }
                }
            },
        );
    }

    /// Holds each lead still from `at` on, so that no filter spreads the QRS complex into the P wave.
    pub fn hold_from(&mut self, at: usize) {
        for lead in 0..self.leads {
            let held = mean(&self[lead][at - 2..=at]) as f32;
            self[lead][at..].fill(held);
        }
    }

    /// Takes from each lead the straight line that fits it best.
    pub fn detrend(&mut self) {
        let (len, count) = (self.len, self.len as f32);
        with_packs!(|simd| {
            for lead in 0..self.leads {
                let values = self.padded_mut(lead);
                let places = Pack::places(simd) - Pack::splat(simd, (count - 1.0) / 2.0);
                let [mut sums, mut moments] = [Pack::zero(simd); 2];
                for at in (0..len).step_by(LANES) {
                    let inside = Pack::load(simd, values, at) * first_lanes(simd, len - at);
                    sums += inside;
                    moments.add_product(inside, places + Pack::splat(simd, at as f32));
                }
                let [sum, moment] = sums.sums_with(moments);
                let slope = 12.0 * moment / (count * (count * count - 1.0)).max(1.0);
                for at in (0..len).step_by(LANES) {
                    let line = Pack::splat(simd, sum / count + slope * at as f32)
                        .plus_product(places, slope);
                    (Pack::load(simd, values, at) - line).store(values, at);
                }
            }
        });
    }

    /// The mean over 20 ms, which removes 50 Hz.
    pub fn smoothed(&self) -> Self {
        with_packs!(|simd| self.filtered(simd, [0, 1, 2, 3, 4], [], 0.2))
    }

    /// The change per sample, measured between its two neighbours.
    pub fn difference(&self) -> Self {
        with_packs!(|simd| self.filtered(simd, [2], [0], 0.5))
    }

    /// The slope on the scale of a P wave: the change of the smoothed lead over two samples to each
    /// side. It is blind to 50 Hz, and nearly so to 60 Hz.
    pub fn slopes(&self) -> Self {
        with_packs!(|simd| self.filtered(simd, [5, 6, 7, 8], [0, 1, 2, 3], 0.05))
    }

    /// Sums over the places of a window that is centred on each sample, and ends with the last of
    /// those `added`. Past its ends, a lead holds its last value.
    #[inline(always)]
    fn filtered<S: Simd, const ADDED: usize, const TAKEN: usize>(
        &self,
        simd: S,
        added: [usize; ADDED],
        taken: [usize; TAKEN],
        gain: f32,
    ) -> Self {
        const MOST_REACH: usize = 4;
        let (reach, stride) = (added[ADDED - 1] / 2, self.len.next_multiple_of(LANES));
        let (mut output, mut scratch) = (Self::zeros(self.leads, self.len), Scratch::new());
        let held = scratch.room(stride + 2 * MOST_REACH);
        for (lead, values) in self.iter().enumerate() {
            held[..reach].fill(values[0]);
            held[reach..][..self.len].copy_from_slice(values);
            held[reach + self.len..][..reach].fill(values[self.len - 1]);
            for (pack, output) in
                output.padded_mut(lead).as_chunks_mut::<LANES>().0.iter_mut().enumerate()
            {
                let window = &held[pack * LANES..][..LANES + 2 * MOST_REACH];
                let mut sum = sum_at(simd, window, &added);
                if TAKEN > 0 {
                    sum = sum - sum_at(simd, window, &taken);
                }
                (sum * gain).store(output, 0);
            }
        }
        output
    }
}

#[inline(always)]
fn sum_at<S: Simd>(simd: S, window: &[f32], places: &[usize]) -> Pack<S> {
    let mut sum = Pack::load(simd, window, places[0]);
    for &place in &places[1..] {
        sum += Pack::load(simd, window, place);
    }
    sum
}

pub fn is_blank(lead: &[f32]) -> bool {
    lead.iter().all(|&value| value == 0.0)
}

/// The sample-by-sample midmean of the traces, each lead over those that have it.
pub fn typical(traces: &[&Trace]) -> Trace {
    let mut typical = Trace::zeros(traces[0].leads, traces[0].len);
    for lead in 0..typical.leads {
        let present = traces.iter().filter(|trace| !is_blank(&trace[lead]));
        let rows: Vec<_> = present.map(|trace| trace.onwards(lead, 0)).collect();
        column_midmeans(&rows, typical.padded_mut(lead));
    }
    typical
}

/// One value of [`Trace::smoothed`].
pub fn smoothed_at(lead: &[f32], at: usize) -> f32 {
    0.2 * (0..5).map(|next| lead[(at + next).saturating_sub(2).min(lead.len() - 1)]).sum::<f32>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filters_hold_each_lead_at_its_own_ends() {
        let mut trace = Trace::zeros(2, LANES);
        trace[0].fill(0.3);
        trace[1].iter_mut().zip(0_u8..).for_each(|(value, at)| *value = at.into());
        assert!(is_blank(&trace.slopes()[0]));
        assert_eq!(trace.difference()[1], [&[0.5], &[1.0; 14][..], &[0.5]].concat());
        for (at, value) in trace.smoothed()[1].iter().enumerate() {
            assert!((value - smoothed_at(&trace[1], at)).abs() < 1e-6);
        }
    }
}
