//! The network with its fine stage: a mask that parts harmonics, for every 10 ms.

mod features;
mod stage;

use super::places::Places;
use super::trunk::{TrunkNetwork, layout};
use crate::denoiser::analysis::Analysis;
use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::delay::Delay;
use crate::denoiser::estimate::{Estimate, LEAST_MASK, NoiseChange, SpeechEstimator};
use crate::denoiser::model::weights::fine::BANDS;
use crate::denoiser::model::weights::{HIGH_BANDS, LOW_BANDS, Model, OUTPUTS};
use crate::denoiser::timing::Timing;
use crate::simd::{Bounded, vectorised};
use features::{BIN_HZ, Extractor, Memory};
use stage::FineStage;

/// After this many blocks of digital silence, all sound has been judged and has left the frame.
const IDLE_BLOCKS: u32 = 10;
/// A block's mask above 8 kHz is the mean of those of the three hops that it fades over.
const HOPS: usize = 3;
/// These bands are narrow and their power scatters, so the steady noise counts for less in the floor.
const STEADY_WEIGHT: f32 = 0.5;

struct Channel {
    memory: Memory,
    stage: FineStage,
    /// The trunk's logits at the hop before the newest.
    earlier_logits: [f32; OUTPUTS],
    /// The power and the speech power in the high bands, newest first.
    high: [[[f32; HIGH_BANDS]; 2]; HOPS],
    silent_blocks: u32,
}

pub struct FineNetwork {
    trunk: TrunkNetwork,
    extractor: Extractor,
    channels: Vec<Channel>,
    bands: Bands,
    /// The band of the analysis that each of those lies in.
    sources: Vec<usize>,
    /// Where each bin lies in the mask.
    places: Places,
    /// The mask above 8 kHz, and then the power in each bin.
    recent: Delay,
    /// The fine bands, and then the high ones.
    pub(super) mask: [f32; BANDS + HIGH_BANDS],
    /// Speech and noise power by bin.
    parted: [Vec<f32>; 2],
}

impl FineNetwork {
    /// `bands` are the projector's, over the bins of the mask's frame.
    pub fn new(
        model: &'static Model,
        head: usize,
        analysis: &Analysis,
        bands: &Bands,
        timing: Timing,
    ) -> Self {
        let bins = timing.mask_frame_len / 2 + 1;
        let channel = |_| Channel {
            memory: Memory::new(),
            stage: FineStage::new(&model.fine, head),
            earlier_logits: [0.0; OUTPUTS],
            high: Default::default(),
            silent_blocks: IDLE_BLOCKS,
        };
        Self {
            trunk: TrunkNetwork::new(model, analysis, timing.rate),
            extractor: Extractor::new(timing),
            channels: analysis.channels.iter().map(channel).collect(),
            bands: bands.clone(),
            sources: bands.places_among(&analysis.bands),
            places: layout::places(&features::band_hz(), (0..bins).map(|bin| bin as f64 * BIN_HZ)),
            recent: Delay::new(timing.lag, HIGH_BANDS + bins),
            mask: [0.0; BANDS + HIGH_BANDS],
            parted: [vec![0.0; bins], vec![0.0; bins]],
        }
    }

    /// Runs each channel's stage on the newest frame. Returns the voice probability.
    #[inline(always)]
    fn infer(&mut self, analysis: &Analysis) -> f32 {
        let (row, mut voice_probability) = (self.recent.advance(), 0.0_f32);
        row.fill(0.0);
        self.mask.fill(0.0);
        let (high_mask, power) = row.split_at_mut(HIGH_BANDS);
        let inputs = self.trunk.channels.iter().zip(&analysis.channels);
        for (channel, (trunk, input)) in self.channels.iter_mut().zip(inputs) {
            channel.silent_blocks = if trunk.is_silent { channel.silent_blocks + 1 } else { 0 };
            if channel.silent_blocks > IDLE_BLOCKS {
                channel.silent_blocks = IDLE_BLOCKS;
                continue;
            }
            let Channel { memory, stage, earlier_logits, high, .. } = channel;
            let features =
                self.extractor.extract(&input.history, trunk, earlier_logits, memory, power);
            let (mask, voice) = stage.run(features, trunk.stage.context());
            self.mask.iter_mut().zip(mask).for_each(|(most, own)| *most = own.at_least(*most));
            voice_probability = voice_probability.max(voice);
            for (band, most) in high_mask.iter_mut().enumerate() {
                let total = |kind: usize| high.iter().map(|hop| hop[kind][band]).sum::<f32>();
                *most = most.max(total(1) / total(0));
            }
        }
        voice_probability
    }

    fn part(&mut self, analysis: &Analysis, estimate: &mut Estimate) {
        let (high_mask, power) = self.recent.row(0).split_at(HIGH_BANDS);
        self.mask[BANDS..].copy_from_slice(high_mask);
        let [speech, noise] = &mut self.parted;
        speech.iter_mut().zip(self.places.read(&self.mask)).for_each(|(slot, mask)| *slot = mask);
        for ((speech, noise), power) in speech.iter_mut().zip(&mut *noise).zip(power) {
            let mask = speech.clamp(LEAST_MASK, 1.0 - LEAST_MASK);
            (*speech, *noise) = (mask * power, (1.0 - mask) * power);
        }
        self.bands.pool(speech, &mut estimate.speech_power);
        self.bands.pool(noise, &mut estimate.noise_power);
        let powers = estimate.speech_power.iter().zip(&estimate.noise_power).zip(&self.sources);
        for (share, ((speech, noise), source)) in estimate.steady_share.iter_mut().zip(powers) {
            let steady: f32 = analysis.channels.iter().map(|it| it.steady.power()[*source]).sum();
            *share = STEADY_WEIGHT * steady / (speech + noise);
        }
    }
}

impl SpeechEstimator for FineNetwork {
    fn update(&mut self, analysis: &Analysis) {
        for (channel, trunk) in self.channels.iter_mut().zip(&self.trunk.channels) {
            channel.earlier_logits = trunk.stage.logits;
        }
        self.trunk.update(analysis);
        for (channel, trunk) in self.channels.iter_mut().zip(&self.trunk.channels) {
            let (power, mask) = (trunk.features.high_power, &trunk.outputs[LOW_BANDS..]);
            channel.high.rotate_right(1);
            channel.high[0] = [power, std::array::from_fn(|band| mask[band] * power[band])];
        }
    }

    fn estimate(&mut self, analysis: &Analysis, estimate: &mut Estimate) {
        vectorised(
            #[inline(always)]
            || {
                estimate.voice_probability = self.infer(analysis);
                self.part(analysis, estimate);
            },
        );
    }

    fn restart(&mut self) {
        self.trunk.restart();
        self.recent.clear();
        for channel in &mut self.channels {
            (channel.memory, channel.high) = (Memory::new(), Default::default());
            channel.silent_blocks = IDLE_BLOCKS;
            channel.stage.restart();
        }
    }

    fn steer_noise(&mut self, change: NoiseChange) {
        self.trunk.steer_noise(change);
    }
}
