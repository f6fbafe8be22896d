//! The inputs of a classifier, and a log of them for fitting it.

use crate::simd::{higher, lower, quick_ln};

/// Builds a feature vector from groups of values.
pub struct Features<const N: usize> {
    pub values: [f32; N],
    filled: usize,
}

impl<const N: usize> Features<N> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { values: [0.0; N], filled: 0 }
    }

    #[inline(always)]
    pub fn plain<const K: usize>(&mut self, values: [f32; K]) {
        self.values[self.filled..self.filled + K].copy_from_slice(&values);
        self.filled += K;
    }

    /// Adds logarithms. The bounds keep an odd recording within what the fit has seen.
    #[inline(always)]
    pub fn logs<const K: usize>(&mut self, low: f32, high: f32, mut values: [f32; K]) {
        for value in &mut values {
            // Unlike `clamp`, this also replaces NaN.
            *value = quick_ln(lower(higher(*value, low), high));
        }
        self.plain(values);
    }

    /// Adds log ratios, squeezed into -1 to 1 so that a change of a few percent still shows.
    #[inline(always)]
    pub fn ratios<const K: usize>(&mut self, mut values: [f32; K]) {
        for value in &mut values {
            *value /= value.abs() + 0.3;
        }
        self.plain(values);
    }

    #[inline(always)]
    pub fn finish(self) -> [f32; N] {
        debug_assert_eq!(self.filled, N);
        self.values
    }
}

/// Declares named inputs of a classifier, in groups that are scaled alike.
///
/// The names and the order both come from the one list, so they cannot drift apart. Fitted weights
/// are stored with these names: rename an input whose meaning or bounds change.
macro_rules! named_inputs {
    ($(#[$doc:meta])* $name:ident: $($scale:ident($($bound:literal),*) {
        $($(#[$field_doc:meta])* $field:ident),+ $(,)?
    })+) => {
        $(#[$doc])*
        pub struct $name {
            $($($(#[$field_doc])* pub $field: f32,)+)+
        }

        impl $name {
            /// In the order of the weights.
            pub const NAMES: &[&str] = &[$($(stringify!($field),)+)+];
            pub const COUNT: usize = Self::NAMES.len();

            #[inline(always)]
            pub fn append_to<const N: usize>(&self, features: &mut Features<N>) {
                $(features.$scale($($bound,)* [$(self.$field),+]);)+
            }
        }
    };
}
pub(crate) use named_inputs;

/// The cases that a classifier was asked about.
#[derive(Debug, Default)]
pub struct Cases {
    /// When each was, in seconds.
    pub times: Vec<f64>,
    /// Their features, case after case.
    pub features: Vec<f32>,
}

impl Cases {
    pub(crate) fn note(&mut self, sample: i64, features: &[f32]) {
        self.times.push(sample as f64);
        self.features.extend_from_slice(features);
    }
}
