//! What an engine is for.

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// A microphone, to speakers or a recording.
    Microphone,
    /// The same, with a virtual microphone among its speakers.
    VirtualMicrophone,
    /// What programs play into the virtual speaker, to a real one.
    VirtualSpeaker,
    /// A clip, to a speaker.
    Player,
}

impl Role {
    /// Only then can there be feedback, and only then is an input of zeros a fault.
    pub fn hears_the_room(self) -> bool {
        matches!(self, Self::Microphone | Self::VirtualMicrophone)
    }
}
