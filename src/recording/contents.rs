//! What a recording holds: whether it has a voice, where it is music, and how its channels differ.
//!
//! The music head hears all of it. The trunk runs at about 8 kHz, and rests once it has heard talk,
//! unless there are channels to compare. To find the nearest voice, it hears all of it at its own rate.

use std::ops::Range;

use super::channels::Channels;
use super::excerpt::Excerpt;
use super::stretches::{self, Mark, PART};
use crate::chain::Layout;
use crate::denoiser::timing::HOPS_PER_SECOND;
use crate::denoiser::{Denoiser, Gate, Model, MusicHead, Settings, Voices, tame};
use crate::error::Error;
use crate::spectra::power;

const RATE: u32 = 8_000;
/// A frame is kept if the trunk hears a voice, and leaves this share of its power. A rumble may
/// have nearly all of that, so both are weighted toward the higher frequencies.
const KEPT: f32 = 0.2;
/// The shortest word lasts a tenth of a second.
const WORD_HOPS: usize = HOPS_PER_SECOND / 10;

#[derive(Default)]
pub struct Contents {
    pub lacks_voice: bool,
    /// In seconds.
    pub music: Vec<Range<f64>>,
    pub has_separate_sources: bool,
    /// A few seconds of the nearest voice, if that was looked for.
    pub nearest_voice: Vec<f32>,
    /// Whether anyone farther off speaks too.
    pub has_company: bool,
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
            (layout, Settings::default().with_gate(Gate::Off)?.with_voices(voices));
        let step = if voices == Voices::Nearest { 1 } else { (rate / RATE).max(1) };
        let head = MusicHead::new(Model::built_in(), rate, channels);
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
        if let Some(excerpt) = &mut self.excerpt {
            let wetness = self.denoiser.nearest_voice().wetness().filter(|_| heard.music < 0.5);
            excerpt.add(hop, wetness, self.denoiser.removes_voice());
        }
        self.marks.push(Mark::new(heard, is_kept));
        if self.marks.len().is_multiple_of(PART) {
            self.has_talk |= stretches::is_talk(&self.marks[self.marks.len() - PART..]);
        }
    }

    /// Returns whether the hop is kept as a voice.
    fn clean(&mut self, hop: &[f32]) -> bool {
        let channels = self.layout.channels;
        // At the full rate too, this is the slope of what lies under 4 kHz.
        let rest = (self.layout.rate / RATE).max(1) as usize / self.step;
        let treble = |sound: &[f32]| {
            let low = thinned(sound, channels, rest);
            power(&Vec::from_iter(low.iter().zip(&low[channels..]).map(|(x, next)| next - x)))
        };
        let mut sound = thinned(hop, channels, self.step);
        let before = treble(&sound);
        self.denoiser.process(&mut sound);
        let is_kept = self.denoiser.is_speech() && treble(&sound) > KEPT * before;
        self.channels.iter_mut().for_each(|channels| channels.add(&sound, is_kept));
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
            has_company: excerpt.as_ref().is_some_and(Excerpt::has_company),
            nearest_voice: excerpt.map(Excerpt::finish).unwrap_or_default(),
        }
    }
}

/// For the rehearsal of a recording that is too short for a [`Listener`].
pub fn has_word(mut sound: Vec<f32>, Layout { rate, channels, .. }: Layout) -> bool {
    let Ok(mut denoiser) = Denoiser::with_channels(&Settings::default(), rate, channels) else {
        return false;
    };
    let is_speech =
        |block: &mut [f32]| denoiser.process_block(block).is_ok() && denoiser.is_speech();
    let block_len = rate as usize / HOPS_PER_SECOND * channels;
    let verdicts = Vec::from_iter(sound.chunks_exact_mut(block_len).map(is_speech));
    verdicts.windows(WORD_HOPS).any(|run| run.iter().all(|it| *it))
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
