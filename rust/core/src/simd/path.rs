//! The choice among the instruction sets.

use std::sync::LazyLock;

use super::isa::Simd;
use crate::{Error, Result};

/// The environment variable that names the path to take where the caller names none.
const VARIABLE: &str = "PAFCORE_SIMD";

/// Work that can be done on any instruction set.
pub trait Job {
    fn run<S: Simd>(self, simd: S);
}

/// An instruction set that this processor can run. The default is the best one.
#[derive(Debug, Clone, Copy)]
pub struct Path(Set);

#[derive(Debug, Clone, Copy)]
enum Set {
    Portable,
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

impl Default for Path {
    fn default() -> Self {
        Self::available().pop().map_or(Self(Set::Portable), |(_, path)| path)
    }
}

impl Path {
    /// Every path that this processor can run, by name, from the portable one to the best.
    pub fn available() -> Vec<(&'static str, Self)> {
        let sets = [
            Some(("portable", Set::Portable)),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(|simd| ("neon", Set::Neon(simd))),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(|simd| ("avx2", Set::Avx2(simd))),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(|simd| ("avx512", Set::Avx512(simd))),
        ];
        sets.into_iter().flatten().map(|(name, set)| (name, Self(set))).collect()
    }

    /// The available path of this name.
    pub fn named(name: &str) -> Result<Self> {
        Self::find("simd", name)
    }

    /// The path of this name, else the one that `PAFCORE_SIMD` names, else the best.
    pub fn choose(name: Option<&str>) -> Result<Self> {
        static PREFERRED: LazyLock<Result<Path>> =
            LazyLock::new(|| match std::env::var_os(VARIABLE).filter(|name| !name.is_empty()) {
                Some(name) => Path::find(VARIABLE, &name.to_string_lossy()),
                None => Ok(Path::default()),
            });
        name.map_or_else(|| PREFERRED.clone(), Self::named)
    }

    /// Whether `PAFCORE_SIMD` asks for the portable path.
    pub(crate) fn is_portable_preferred() -> bool {
        static IS_PREFERRED: LazyLock<bool> =
            LazyLock::new(|| matches!(Path::choose(None), Ok(Path(Set::Portable))));
        *IS_PREFERRED
    }

    fn find(source: &'static str, name: &str) -> Result<Self> {
        let (names, paths): (Vec<_>, Vec<_>) = Self::available().into_iter().unzip();
        names.iter().position(|known| *known == name).map(|at| paths[at]).ok_or_else(|| {
            let names = names.join(", ");
            Error::argument(source, format!("this processor has no path {name:?}, only {names}"))
        })
    }

    pub(crate) fn dispatch(self, job: impl Job) {
        match self.0 {
            Set::Portable => job.run(pulp::Scalar),
            #[cfg(target_arch = "aarch64")]
            Set::Neon(simd) => job.run(simd),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(simd) => job.run(simd),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(simd) => job.run(simd),
        }
    }
}
