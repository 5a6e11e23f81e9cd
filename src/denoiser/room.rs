//! C_N from silence is the least noise there is: the mask may add to it, but not overrule it.

use super::analysis::Analysis;
use super::analysis::bands::{Bands, LEAST_POWER};
use super::delay::Delay;
use super::estimate::{Estimate, PAUSE};
use super::timing::Timing;
use super::tracker::{NOISE_MARGIN, SpeechTracker};
use crate::simd::{Bounded, sum};

/// A pause counts after 50 ms, when the word before it has died away.
const SETTLING_HOPS: usize = 10;
/// The first 0.2 s of pauses set the noise. It then rises by at most 42 dB a second, since the steady
/// noise takes a moment to forget a note that it has learned.
const FIRST_HOPS: usize = 40;
const MOST_RISE: f32 = 1.05;
/// Where the bands hold less than this share of the noise, it has stopped, and is forgotten at once.
const FALLEN: f32 = 0.2;

/// The mask may be 3 dB over the gain that the tracker would give, and this much more. Under a voice
/// the network finds weak speech that the tracker misses, so there it is allowed the third as well.
const OVER_TRACKER: f32 = 1.4;
const LEAST_SHARE: f32 = 0.02;
const DOUBT_UNDER_VOICE: f32 = 0.25;
/// In a pause a band must stand 8 dB over the room, or its own peaks would flicker through.
const PAUSE_MARGIN: f32 = 6.0;
/// Something is there if the bands have this mean SNR, where none counts for more than the second.
const PRESENT_SNR: f32 = 0.5;
const CLEAR_SNR: f32 = 10.0;

struct Channel {
    /// The steady noise, as far as it was heard in pauses.
    noise: Vec<f32>,
    speech: SpeechTracker,
}

pub struct Room {
    channels: Vec<Channel>,
    /// The largest share of speech that the room leaves in each band of the analysis.
    recent: Delay,
    /// The band of the analysis that each of the projector's lies in.
    sources: Vec<usize>,
    ratios: Vec<f32>,
    /// The hops of this pause, and of all pauses.
    pause_hops: usize,
    heard_hops: usize,
    block_hops: usize,
}

impl Room {
    pub fn new(analysis: &Analysis, bands: &Bands, timing: Timing) -> Self {
        let count = analysis.bands.len();
        let channel =
            |_| Channel { noise: vec![LEAST_POWER; count], speech: SpeechTracker::new(count) };
        Self {
            channels: analysis.channels.iter().map(channel).collect(),
            recent: Delay::new(timing.lag, count),
            sources: bands.places_among(&analysis.bands),
            ratios: vec![0.0; count],
            pause_hops: 0,
            heard_hops: 0,
            block_hops: timing.block_len / timing.hop_len,
        }
    }

    pub fn reset(&mut self) {
        for channel in &mut self.channels {
            channel.noise.fill(LEAST_POWER);
            channel.speech.reset();
        }
        self.recent.clear();
        (self.pause_hops, self.heard_hops) = (0, 0);
    }

    /// Takes the newest hop. Under a voice the noise may only fall, so a held note never joins it.
    #[inline(always)]
    pub fn update(&mut self, analysis: &Analysis) {
        let is_pause = self.pause_hops > SETTLING_HOPS;
        let is_heard = analysis.channels.iter().any(|it| it.history.is_heard());
        self.heard_hops = self.heard_hops.saturating_add(usize::from(is_pause && is_heard));
        let most_rise = match is_pause {
            true if self.heard_hops < FIRST_HOPS => f32::INFINITY,
            true => MOST_RISE,
            false => 1.0,
        };
        let ratios = &mut self.ratios;
        for (Channel { noise, speech }, input) in self.channels.iter_mut().zip(&analysis.channels) {
            let bands = ratios.iter_mut().zip(&input.power).zip(&*noise);
            bands.for_each(|((ratio, heard), noise)| *ratio = (heard / noise).at_most(1.0));
            let share =
                if input.history.is_heard() { sum(ratios) / ratios.len() as f32 } else { 1.0 };
            let most_rise = if share < FALLEN { share } else { most_rise };
            for (noise, steady) in noise.iter_mut().zip(input.steady.power()) {
                *noise = steady.at_most(*noise * most_rise).at_least(LEAST_POWER);
            }
            speech.update(&input.power, noise);
        }
    }

    /// Whether anything stands above the room, from 0 to 1. If nothing does, the VAD is not believed.
    #[inline(always)]
    fn presence(&mut self) -> f32 {
        let mut most = 0.0_f32;
        for Channel { noise, speech } in &self.channels {
            let bands = self.ratios.iter_mut().zip(speech.power()).zip(noise);
            bands.for_each(|((snr, speech), noise)| *snr = (speech / noise).at_most(CLEAR_SNR));
            most = most.max(sum(&self.ratios) / self.ratios.len() as f32);
        }
        (most / PRESENT_SNR).min(1.0)
    }

    /// Moves to the noise what the estimate's speech holds of the room.
    #[inline(always)]
    pub fn apply(&mut self, estimate: &mut Estimate) {
        let is_pause = estimate.voice_probability < PAUSE;
        self.pause_hops =
            if is_pause { self.pause_hops.saturating_add(self.block_hops) } else { 0 };
        let voice = estimate.voice_probability.min(self.presence());
        let least = LEAST_SHARE + DOUBT_UNDER_VOICE * voice * voice;
        let margin = PAUSE_MARGIN + (NOISE_MARGIN - PAUSE_MARGIN) * voice;
        let row = self.recent.advance();
        row.fill(0.0);
        for Channel { noise, speech } in &self.channels {
            for ((most, speech), noise) in row.iter_mut().zip(speech.power()).zip(noise) {
                *most = most.at_least(OVER_TRACKER * speech / (speech + margin * noise));
            }
        }
        let (most, Estimate { speech_power, noise_power, .. }) = (self.recent.row(0), estimate);
        for ((speech, noise), source) in speech_power.iter_mut().zip(noise_power).zip(&self.sources)
        {
            let kept = speech.at_most((least + most[*source]) * (*speech + *noise));
            (*speech, *noise) = (kept, *noise + (*speech - kept));
        }
    }
}
