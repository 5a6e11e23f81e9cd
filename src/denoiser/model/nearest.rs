//! Moves other people's speech from an estimate's speech to its noise, and so into C_N.
//!
//! The head, as in `training/nearest.py`, hears each frame's reverberation, pitch and timbre against
//! a memory of the user's voice. Nothing is removed until it has plainly heard someone else.

mod memory;

use super::places::Places;
use super::trunk::layout::{self, Layout};
use super::weights::{FIRST_TRAIT, INPUTS, Model, NEAREST_LAGS, NEAREST_OUTPUTS, TRAITS};
use crate::denoiser::analysis::Analysis;
use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::estimate::{Estimate, LEAST_MASK};
use crate::denoiser::nn::curves::sigmoid;
use crate::denoiser::nn::recurrent::Recurrent;
use crate::denoiser::timing::Timing;
use crate::simd::{Bounded, vectorised};
use memory::Memory;

/// Under this voice probability a frame is noise or echo, and teaches the memory nothing.
const LEAST_VOICE: f32 = 0.5;

/// Under the first of these, a voice is another's. From the second to the third, all bands go from
/// this share to their own. The head was taught to err toward the user, so a half is about one chance in four.
const OTHER: f32 = 0.45;
const RAMP: [f32; 2] = [0.35, 0.65];
const LEAST_SHARE: f32 = 0.02;
/// A band is kept whole from this share of the user's on.
const ENOUGH: f32 = 0.5;
/// So much of what is surely another's voice shows that the user has company. So much else takes that evidence back.
const COMPANY_SECONDS: f32 = 0.08;
const DOUBT_SECONDS: f32 = 2.0;
/// Company is forgotten after this long, and the removal fades out over the second.
const ALONE_SECONDS: f32 = 60.0;
const FADE_SECONDS: f32 = 10.0;
/// The probability of a voice that is kept only for want of company. It opens the gate, but teaches the AGC nothing.
const IN_DOUBT: f32 = 0.65;

pub struct NearestVoice {
    layout: Layout,
    recurrent: Recurrent,
    memory: Memory,
    /// Where the outputs for the preset's look-ahead begin.
    first_output: usize,
    is_second_hop: bool,
    is_voice: bool,
    /// While it is set, the memory learns nothing.
    pub is_held: bool,
    /// While this is, the head hears nothing. It would take sound played backwards for a dry voice.
    pub is_deaf: bool,
    /// The head's estimate, if the last frame was speech.
    wetness: Option<f32>,
    /// From 0 to 1, at which it is sure that the user has company.
    evidence: f32,
    /// Until they count as alone again. Alone, all is kept, whatever the bands say.
    company_seconds: f32,
    block_seconds: f32,
    /// The user's share of the speech in each band, and then how likely a voice is the user's.
    pub(super) shares: [f32; INPUTS + 1],
    /// Where each of the projector's bands lies among those.
    places: Places,
}

impl NearestVoice {
    pub fn new(model: &'static Model, analysis: &Analysis, bands: &Bands, timing: Timing) -> Self {
        let extents = (0..bands.len()).map(|band| bands.hz(band, timing.rate));
        Self {
            layout: Layout::new(analysis.bin_count(), timing.rate),
            recurrent: Recurrent::new(&model.nearest),
            memory: Memory::EMPTY,
            first_output: (INPUTS + 1) * usize::from(timing.lag == NEAREST_LAGS[1]),
            is_second_hop: false,
            is_voice: true,
            is_held: false,
            is_deaf: false,
            wetness: None,
            evidence: 0.0,
            company_seconds: 0.0,
            block_seconds: timing.block_seconds(),
            shares: [1.0; INPUTS + 1],
            places: Places::new(&layout::input_hz(), extents.map(|hz| hz.start.midpoint(hz.end))),
        }
    }

    /// Whoever speaks next is the user.
    pub fn restart(&mut self) {
        self.recurrent.restart();
        (self.memory, self.shares) = (Memory::EMPTY, [1.0; INPUTS + 1]);
        (self.is_second_hop, self.is_voice, self.wetness) = (false, true, None);
        (self.evidence, self.company_seconds) = (0.0, 0.0);
    }

    pub fn remember_as(&mut self, other: &Self) {
        (self.memory, self.company_seconds) = (other.memory, other.company_seconds);
    }

    pub fn expect_company(&mut self) {
        self.company_seconds = ALONE_SECONDS;
    }

    /// Of whoever speaks now: their reflections over their direct sound, in tens of dB.
    pub fn wetness(&self) -> Option<f32> {
        self.wetness
    }

    pub fn is_removing(&self) -> bool {
        self.company_seconds > 0.0 && self.hears_another()
    }

    fn hears_another(&self) -> bool {
        self.wetness.is_some() && self.shares[INPUTS] < OTHER
    }

    /// Takes the newest hop. Digital silence changes no state, so a mute leaves no mark.
    pub fn update(&mut self, analysis: &Analysis) {
        self.is_second_hop ^= true;
        let is_sounding = analysis.channels.iter().any(|it| it.history.is_sounding());
        if !self.is_second_hop && !self.is_deaf && is_sounding {
            vectorised(
                #[inline(always)]
                || self.infer(analysis),
            );
        }
    }

    #[inline(always)]
    fn infer(&mut self, analysis: &Analysis) {
        let (mut heard, mut logits) = ([0.0; INPUTS], [0.0; NEAREST_OUTPUTS]);
        for channel in &analysis.channels {
            heard.iter_mut().zip(self.layout.pool(&channel.bins)).for_each(|(sum, it)| *sum += it);
        }
        heard.iter_mut().for_each(|power: &mut f32| *power = power.sqrt().sqrt());
        let (now, known) = self.memory.features(&heard);
        self.recurrent.step([now.as_flattened(), &known], &mut logits);
        let likely = |logit: f32| sigmoid(2.0 * logit + 1.0);
        let own = self.shares.iter_mut().zip(&logits[self.first_output..]);
        own.for_each(|(share, logit)| *share = likely(*logit));
        let traits = &logits[FIRST_TRAIT..][..TRAITS];
        let is_speech = self.is_voice && logits[FIRST_TRAIT + TRAITS] > 0.0;
        self.wetness = is_speech.then_some(traits[0]);
        let is_user = if is_speech && !self.is_held { likely(logits[INPUTS]) } else { 0.0 };
        self.memory.add(&heard, traits, is_user);
    }

    pub fn apply(&mut self, estimate: &mut Estimate) {
        self.is_voice = estimate.voice_probability > LEAST_VOICE;
        let pace = match self.hears_another() {
            true => (1.0 - self.shares[INPUTS] / OTHER) / COMPANY_SECONDS,
            false => -1.0 / DOUBT_SECONDS,
        };
        self.evidence = (self.evidence + pace * self.block_seconds).clamp(0.0, 1.0);
        self.company_seconds = match self.evidence == 1.0 || self.memory.has_someone_nearer() {
            true => ALONE_SECONDS,
            false => (self.company_seconds - self.block_seconds).max(0.0),
        };
        let whole = (1.0 - self.company_seconds / FADE_SECONDS).max(0.0);
        let is_user = self.shares[INPUTS].max(whole.min(IN_DOUBT));
        estimate.voice_probability = estimate.voice_probability.min(is_user);
        let sure = ((self.shares[INPUTS] - RAMP[0]) / (RAMP[1] - RAMP[0])).clamp(0.0, 1.0);
        let most = (sure * sure).max(LEAST_SHARE);
        let bands = estimate.speech_power.iter_mut().zip(&mut estimate.noise_power);
        for ((speech, noise), share) in bands.zip(self.places.read(&self.shares)) {
            let share = (share / ENOUGH).at_most(most);
            let own = *speech * (share + whole * (1.0 - share)).at_least(LEAST_MASK);
            (*speech, *noise) = (own, *noise + (*speech - own));
        }
    }
}
