//! Moves other people's speech from an estimate's speech to its noise, and so into C_N.
//!
//! The head, as in `training/nearest.py`, hears each frame's level and reverberation against a
//! memory of the user's voice.

mod memory;

use super::places::Places;
use super::trunk::layout::{self, Layout};
use super::weights::{INPUTS, Model, NEAREST_LAGS, NEAREST_OUTPUTS};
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

/// Under the first of these probabilities a voice is another's, and over the second the user's.
const OTHER: f32 = 0.3;
const USER: f32 = 0.7;
/// So much of another's voice shows that the user has company, which is forgotten over so long.
const COMPANY_SECONDS: f32 = 0.5;
const ALONE_SECONDS: f32 = 60.0;

pub struct NearestVoice {
    layout: Layout,
    recurrent: Recurrent,
    memory: Memory,
    /// Where the outputs for the preset's look-ahead begin.
    first_output: usize,
    is_second_hop: bool,
    is_voice: bool,
    /// From 0 to 1. The voice of a user who is alone is kept whole, whatever the bands say.
    company: f32,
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
            company: 0.0,
            block_seconds: timing.block_seconds(),
            shares: [1.0; INPUTS + 1],
            places: Places::new(&layout::input_hz(), extents.map(|hz| hz.start.midpoint(hz.end))),
        }
    }

    /// Whoever speaks next is the user.
    pub fn restart(&mut self) {
        self.recurrent.restart();
        (self.memory, self.shares) = (Memory::EMPTY, [1.0; INPUTS + 1]);
        (self.is_second_hop, self.is_voice, self.company) = (false, true, 0.0);
    }

    pub fn remember_as(&mut self, other: &Self) {
        (self.memory, self.company) = (other.memory, other.company);
    }

    /// Takes the newest hop. Digital silence changes no state, so a mute leaves no mark.
    pub fn update(&mut self, analysis: &Analysis) {
        self.is_second_hop ^= true;
        if !self.is_second_hop && analysis.channels.iter().any(|it| it.history.is_sounding()) {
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
        self.memory.add(&heard, if self.is_voice { likely(logits[INPUTS]) } else { 0.0 });
    }

    pub fn apply(&mut self, estimate: &mut Estimate) {
        self.is_voice = estimate.voice_probability > LEAST_VOICE;
        let is_user = self.shares[INPUTS];
        estimate.voice_probability = estimate.voice_probability.min(is_user);
        let seconds =
            if self.is_voice && is_user < OTHER { COMPANY_SECONDS } else { -ALONE_SECONDS };
        self.company = (self.company + self.block_seconds / seconds).clamp(0.0, 1.0);
        let whole = (1.0 - self.company) * ((is_user - OTHER) / (USER - OTHER)).clamp(0.0, 1.0);
        let bands = estimate.speech_power.iter_mut().zip(&mut estimate.noise_power);
        for ((speech, noise), share) in bands.zip(self.places.read(&self.shares)) {
            let own = *speech * (share + whole * (1.0 - share)).at_least(LEAST_MASK);
            (*speech, *noise) = (own, *noise + (*speech - own));
        }
    }
}
