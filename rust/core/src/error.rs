//! The one error type of the crate.

/// Why a kernel refused its input.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// An argument has a value that the kernel cannot work with.
    #[error("{name}: {cause}")]
    Argument {
        /// The argument, by the name that the caller knows.
        name: &'static str,
        /// What is wrong with it.
        cause: String,
    },
    /// Encoded bytes break their format.
    #[error("byte {offset}: {cause}")]
    Format {
        /// Where the damage is.
        offset: usize,
        /// What was found there.
        cause: String,
    },
}

/// The result of a kernel.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Shorthand for [`Error::Argument`].
    pub fn argument(name: &'static str, cause: impl Into<String>) -> Self {
        Self::Argument { name, cause: cause.into() }
    }
}

/// Checks that a per-beat array is as long as its companions.
pub fn same_length(name: &'static str, found: usize, expected: usize) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(Error::argument(name, format!("has {found} values, expected {expected}")))
}
