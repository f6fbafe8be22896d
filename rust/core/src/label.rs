//! Beat labels, and the codes that stand for them in arrays.

/// The class of a beat.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[repr(u8)]
pub enum Label {
    /// N: conducted, and not premature.
    #[default]
    Normal = 0,
    /// S: atrial or junctional premature.
    Supraventricular = 1,
    /// V: ventricular.
    Ventricular = 2,
    /// Q: unknown.
    Unknown = 3,
}

impl From<u8> for Label {
    fn from(code: u8) -> Self {
        match code {
            0 => Self::Normal,
            1 => Self::Supraventricular,
            2 => Self::Ventricular,
            _ => Self::Unknown,
        }
    }
}
