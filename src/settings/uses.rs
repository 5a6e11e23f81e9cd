//! What sound is cleaned for, and which settings each use takes.

use crate::denoiser::Quality;

/// What sound is cleaned for. It decides what `auto` stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Use {
    /// A microphone that other programs listen to.
    Call,
    /// A microphone that its user hears.
    Monitor,
    /// A microphone that is only recorded.
    Take,
    /// A few seconds of a microphone, to test it.
    Check,
    /// What other programs play to the user.
    Speaker,
    /// A whole recording.
    File,
    /// A pipe, which cannot be looked through first.
    Pipe,
    /// A stream in another program, which has its own devices and files.
    Stream,
}

/// What a setting is about, which decides the uses that take it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scope {
    Filter,
    Level,
    /// Who is in the user's room.
    Voices,
    /// A file with the noise of the user's room.
    Noise,
    Input,
    Output,
    /// What only a microphone that runs live has.
    Call,
}

impl Use {
    pub(super) fn takes(self, scope: Scope) -> bool {
        let is_live = matches!(self, Self::Call | Self::Monitor | Self::Take);
        match scope {
            Scope::Filter | Scope::Level => true,
            Scope::Voices => self != Self::Speaker,
            Scope::Noise => !matches!(self, Self::Speaker | Self::Stream),
            Scope::Input => is_live || self == Self::Check,
            Scope::Output => is_live || matches!(self, Self::Check | Self::Speaker),
            Scope::Call => is_live,
        }
    }

    /// What [`Quality::Auto`] stands for.
    pub(crate) fn quality(self) -> Quality {
        match self {
            Self::Monitor | Self::Pipe | Self::Stream => Quality::Fast,
            Self::Call | Self::Take | Self::Check | Self::Speaker => Quality::High,
            Self::File => Quality::Best,
        }
    }
}
