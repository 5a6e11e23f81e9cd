//! What a recording holds: whether it has a voice, where it is music, and how its channels differ.
//!
//! The music head hears all of it. The trunk runs at about 8 kHz, which is all that this needs, and
//! rests once it has heard talk, unless there are channels to compare or a nearest voice to find.

use std::ops::Range;

use super::channels::Channels;
use super::excerpt::Excerpt;
use super::spectra::power;
use super::stretches::{self, Mark, PART};
use crate::chain::Layout;
use crate::denoiser::{Denoiser, Gate, Model, MusicHead, Settings, Voices, tame};
use crate::error::Error;

const RATE: u32 = 8_000;
/// The music head's probabilities from which a frame may be music, and is.
const MAYBE: f32 = 0.5;
const SURE: f32 = 0.8;
/// A frame is kept if the trunk hears a voice, and leaves this share of its power. A rumble may
/// have nearly all of that, so both are weighted toward the higher frequencies.
const KEPT: f32 = 0.2;

#[derive(Default)]
pub struct Contents {
    pub lacks_voice: bool,
    /// In seconds.
    pub music: Vec<Range<f64>>,
    pub has_separate_sources: bool,
    /// A few seconds of the nearest voice, if that was looked for.
    pub nearest_voice: Vec<f32>,
}

pub struct Listener {
    layout: Layout,
    /// So many of the recording's frames make one of the trunk's.
    step: usize,
    head: MusicHead,
    denoiser: Denoiser,
    channels: Option<Channels>,
    excerpt: Option<Excerpt>,
    /// Less than a hop of samples.
    waiting: Vec<f32>,
    has_talk: bool,
    marks: Vec<Mark>,
}

impl Listener {
    pub fn new(layout: Layout, voices: Voices) -> Result<Self, Error> {
        let (Layout { rate, channels, .. }, settings) =
            (layout, Settings::default().with_gate(Gate::Off)?);
        let (step, head) =
            ((rate / RATE).max(1), MusicHead::new(Model::built_in(), rate, channels));
        let hop_len = head.hop_len();
        Ok(Self {
            layout,
            step: step as usize,
            head,
            denoiser: Denoiser::with_channels(&settings, rate / step, channels)?,
            channels: (channels > 1).then(|| Channels::new(hop_len / step as usize, channels)),
            excerpt: (voices == Voices::Nearest).then(|| Excerpt::new(hop_len, channels)),
            waiting: Vec::new(),
            has_talk: false,
            marks: Vec::new(),
        })
    }

    pub fn add(&mut self, samples: &[f32]) {
        let hop = self.head.hop_len() * self.layout.channels;
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.extend(samples);
        waiting.chunks_exact(hop).for_each(|piece| self.hear(piece));
        waiting.drain(..waiting.len() / hop * hop);
        self.waiting = waiting;
    }

    fn hear(&mut self, hop: &[f32]) {
        let heard = self.head.hear(hop).unwrap_or_default();
        let rests = self.has_talk && self.channels.is_none() && self.excerpt.is_none();
        let is_kept = !rests && self.clean(hop);
        let (may_be_music, is_music) = (heard.music > MAYBE, heard.music > SURE);
        self.marks.push(Mark { may_be_music, is_music, is_voice: heard.voice > 0.5, is_kept });
        if self.marks.len().is_multiple_of(PART) {
            self.has_talk |= stretches::is_talk(&self.marks[self.marks.len() - PART..]);
        }
    }

    /// Returns whether the hop is kept as a voice.
    fn clean(&mut self, hop: &[f32]) -> bool {
        let channels = self.layout.channels;
        let treble = |sound: &[f32]| {
            power(&Vec::from_iter(sound.iter().zip(&sound[channels..]).map(|(x, next)| next - x)))
        };
        let mut sound = thinned(hop, channels, self.step);
        let before = treble(&sound);
        self.denoiser.process(&mut sound);
        let is_kept = self.denoiser.is_speech() && treble(&sound) > KEPT * before;
        self.channels.iter_mut().for_each(|channels| channels.add(&sound, is_kept));
        self.excerpt.iter_mut().for_each(|it| it.add(hop, if is_kept { &sound } else { &[] }));
        is_kept
    }

    pub fn finish(self) -> Contents {
        let Self { layout, head, channels, excerpt, has_talk, marks, .. } = self;
        let hop_seconds = head.hop_len() as f64 / f64::from(layout.rate);
        // A mark is for a frame that begins a hop before its own, and less than a hop is left over.
        let time = |mark: usize| {
            let hops = if mark == marks.len() { mark + 1 } else { mark.saturating_sub(1) };
            hops as f64 * hop_seconds
        };
        let music = stretches::music(&marks);
        Contents {
            lacks_voice: !has_talk && !stretches::has_voice(&marks, &music),
            music: music.into_iter().map(|it| time(it.start)..time(it.end)).collect(),
            has_separate_sources: channels.is_some_and(|it| it.are_separate(layout.is_surround)),
            nearest_voice: excerpt.map(Excerpt::finish).unwrap_or_default(),
        }
    }
}

/// The mean of each `step` frames. What folds down from above 4 kHz is faint beside a voice's harmonics.
fn thinned(samples: &[f32], channels: usize, step: usize) -> Vec<f32> {
    let mut means = Vec::with_capacity(samples.len() / step);
    for run in samples.chunks_exact(channels * step) {
        let mean = |channel| {
            (0..step).map(|frame| run[frame * channels + channel]).sum::<f32>() / step as f32
        };
        means.extend((0..channels).map(mean).map(tame));
    }
    means
}
