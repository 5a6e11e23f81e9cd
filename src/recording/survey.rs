//! From a first look through a recording to a plan for cleaning it.

use std::fmt;
use std::ops::Range;

use super::contents::{Contents, Listener, has_word};
use super::loudspeaker::Loudspeaker;
use super::opening::Opening;
use crate::chain::{Chain, Layout};
use crate::denoiser::{Estimator, Settings, Voices};
use crate::error::Error;
use crate::settings::Use;

/// The first of two readings of a recording. It holds at most 13 MB, and 125 bytes for each second.
///
/// It decides only what was left open: the estimator and music under [`Estimator::Auto`], and
/// whether to part the channels unless [`Layout::with_separate_channels`] said. It also finds the
/// voice that [`Voices::Nearest`] is to keep. If there is no other, the plan keeps all voices.
pub struct Survey {
    plan: Plan,
    spares_music: bool,
    parts_channels: bool,
    /// `None` if nothing was left open.
    listener: Option<Listener>,
    /// `None` if the layout has no reference.
    loudspeaker: Option<Loudspeaker>,
}

/// How a recording is to be cleaned.
#[derive(Debug)]
#[non_exhaustive]
pub struct Plan {
    /// For the [`Chain`].
    pub settings: Settings,
    /// For the [`Chain`].
    pub layout: Layout,
    /// Whether no voice was found, so that only steady noise is to be removed.
    pub lacks_voice: bool,
    /// Whether the channels were found to hold different sources, and are to be cleaned apart.
    pub has_separate_sources: bool,
    /// Where music stands alone, in seconds, for the [`Pass`](super::Pass) to spare.
    pub music: Vec<Range<f64>>,
    opening: Opening,
}

impl Survey {
    /// For a recording of this layout.
    pub fn new(settings: &Settings, layout: Layout) -> Result<Self, Error> {
        layout.check()?;
        let (is_learned, voices) = (settings.checked()?.is_learned(), settings.voices());
        let spares_music = is_learned && settings.estimator() == Estimator::Auto;
        let parts_channels = is_learned && layout.is_separate.is_none() && layout.channels > 1;
        let listener = (spares_music || parts_channels || voices == Voices::Nearest)
            .then(|| Listener::new(layout, voices));
        let plan = Plan {
            settings: settings.with_default_quality(Use::File.quality()),
            layout,
            lacks_voice: false,
            has_separate_sources: false,
            music: Vec::new(),
            opening: Opening::new(layout),
        };
        let loudspeaker = (layout.reference_channels > 0)
            .then(|| Loudspeaker::new(layout.rate, layout.reference_channels));
        Ok(Self {
            plan,
            spares_music,
            parts_channels,
            listener: listener.transpose()?,
            loudspeaker,
        })
    }

    /// Takes the next whole frames. Returns whether it has any use for more.
    pub fn add(&mut self, samples: &[f32]) -> Result<bool, Error> {
        self.plan.layout.frames_in(samples)?;
        self.plan.opening.add(samples);
        self.listener.iter_mut().for_each(|listener| listener.add(samples));
        Ok(self.listener.is_some() || !self.plan.opening.is_full())
    }

    /// Takes the next frames of the echo's reference, if the layout has one.
    ///
    /// Music is then spared only where this shows that the loudspeaker was silent.
    pub fn add_reference(&mut self, played: &[f32]) {
        self.loudspeaker.iter_mut().for_each(|loudspeaker| loudspeaker.add(played));
    }

    /// Decides.
    pub fn finish(self) -> Plan {
        let (mut found, mut plan) =
            (self.listener.map_or_else(Contents::default, Listener::finish), self.plan);
        if let Some(lesson) = plan.opening.rehearsal().filter(|_| found.lacks_voice) {
            found.lacks_voice = !has_word(lesson, plan.layout);
        }
        if let Some(loudspeaker) = self.loudspeaker.filter(|it| !it.was_silent()) {
            // What is no voice may be echo, of which the tracker would leave more than the network.
            (found.music, found.lacks_voice) = (loudspeaker.without_echo(&found.music), false);
        }
        if self.spares_music && found.lacks_voice {
            (plan.settings, plan.lacks_voice) =
                (plan.settings.with_estimator(Estimator::Tracker).with_voices(Voices::All), true);
        } else if self.spares_music {
            plan.music = found.music;
        }
        if self.parts_channels && found.has_separate_sources && !found.lacks_voice {
            (plan.layout, plan.has_separate_sources) =
                (plan.layout.with_separate_channels(true), true);
        }
        if found.has_company || plan.layout.is_separate == Some(true) {
            plan.opening.nearest_voice = found.nearest_voice;
        } else {
            plan.settings = plan.settings.with_voices(Voices::All);
        }
        plan
    }
}

impl Plan {
    /// Teaches a new chain the recording's noise, and its nearest voice. It does so only once, and frees the opening.
    pub fn warm_up(&mut self, chain: &mut Chain) {
        self.opening.play_into(chain);
    }
}

impl fmt::Debug for Survey {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Survey").field("plan", &self.plan).finish_non_exhaustive()
    }
}
