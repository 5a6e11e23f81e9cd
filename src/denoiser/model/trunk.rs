//! The network at 10 ms of latency: a mask of 43 bands for every hop.
//!
//! Each hop goes `layout` → `features` → `stage`. `training/` has the same steps in Python.

pub mod features;
pub mod layout;
mod stage;

use super::places::Places;
use crate::denoiser::analysis::{Analysis, Channel};
use crate::denoiser::estimate::{Estimate, LEAST_MASK, NoiseChange, SpeechEstimator};
use crate::denoiser::model::weights::{Model, OUTPUTS};
use crate::denoiser::nn::curves::sigmoid;
use crate::simd::{Bounded, vectorised};
use features::{Extractor, Features};
use layout::Layout;
use stage::TrunkStage;

/// The network's state for one channel.
pub struct Inference {
    extractor: Extractor,
    pub features: Features,
    pub stage: TrunkStage,
    /// The mask of the low bands, that of the high ones, and the voice probability.
    pub outputs: [f32; OUTPUTS],
    pub is_silent: bool,
}

impl Inference {
    fn new(model: &'static Model) -> Self {
        Self {
            extractor: Extractor::new(),
            features: Features::SILENT,
            stage: TrunkStage::new(&model.trunk),
            outputs: [0.0; OUTPUTS],
            is_silent: true,
        }
    }

    fn restart(&mut self) {
        self.extractor.restart();
        self.stage.restart();
        (self.features, self.outputs, self.is_silent) = (Features::SILENT, [0.0; OUTPUTS], true);
    }

    /// Digital silence changes no state, so a mute leaves no mark.
    #[inline(always)]
    fn update(&mut self, layout: &Layout, channel: &Channel) {
        let power = layout.pool(&channel.bins);
        self.is_silent = !self.extractor.extract(&power, channel.learns_noise, &mut self.features);
        if self.is_silent {
            self.outputs[OUTPUTS - 1] = 0.0;
            return;
        }
        self.stage.run(&self.features, &layout.pooled(&self.features));
        let outputs = self.outputs.iter_mut().zip(self.stage.logits);
        outputs.for_each(|(slot, logit)| *slot = sigmoid(logit));
    }
}

pub struct TrunkNetwork {
    layout: Layout,
    pub(super) channels: Vec<Inference>,
    /// Where each of the projector's bands lies in the mask.
    places: Places,
    rate: u32,
}

impl TrunkNetwork {
    pub fn new(model: &'static Model, analysis: &Analysis, rate: u32) -> Self {
        let middles = (0..analysis.bands.len()).map(|band| analysis.bands.hz(band, rate));
        Self {
            layout: Layout::new(analysis.bin_count(), rate),
            channels: analysis.channels.iter().map(|_| Inference::new(model)).collect(),
            places: layout::places(&layout::low_hz(), middles.map(|hz| hz.start.midpoint(hz.end))),
            rate,
        }
    }
}

impl SpeechEstimator for TrunkNetwork {
    fn update(&mut self, analysis: &Analysis) {
        vectorised(
            #[inline(always)]
            || {
                for (inference, channel) in self.channels.iter_mut().zip(&analysis.channels) {
                    inference.update(&self.layout, channel);
                }
            },
        );
    }

    fn estimate(&mut self, analysis: &Analysis, estimate: &mut Estimate) {
        let mut outputs = [LEAST_MASK; OUTPUTS];
        for inference in &self.channels {
            outputs
                .iter_mut()
                .zip(inference.outputs)
                .for_each(|(most, own)| *most = own.at_least(*most));
        }
        estimate.voice_probability = outputs[OUTPUTS - 1];
        let count = analysis.bands.len();
        let (speech, noise) =
            (&mut estimate.speech_power[..count], &mut estimate.noise_power[..count]);
        let steady = &mut estimate.steady_share[..count];
        // Until the last loop these hold the mask, all the power, and the steady noise's.
        speech.iter_mut().zip(self.places.read(&outputs)).for_each(|(slot, mask)| *slot = mask);
        noise.fill(0.0);
        steady.fill(0.0);
        for channel in &analysis.channels {
            noise.iter_mut().zip(&channel.power).for_each(|(sum, own)| *sum += own);
            steady.iter_mut().zip(channel.steady.power()).for_each(|(sum, own)| *sum += own);
        }
        for ((speech, noise), steady) in speech.iter_mut().zip(noise).zip(steady) {
            let (mask, power) = (speech.at_most(1.0 - LEAST_MASK), *noise);
            (*speech, *noise, *steady) = (mask * power, (1.0 - mask) * power, *steady / power);
        }
    }

    fn restart(&mut self) {
        self.channels.iter_mut().for_each(Inference::restart);
    }

    fn steer_noise(&mut self, change: NoiseChange) {
        for (index, inference) in self.channels.iter_mut().enumerate() {
            let noise = &mut inference.extractor.noise;
            match change {
                NoiseChange::Forget => noise.forget(),
                NoiseChange::Reset => noise.reset(),
                // The network's scale is that of a sum over bins, where the profile's is a mean.
                NoiseChange::Fix(recorded) => {
                    let (profile, source) = (recorded.profile, recorded.of(index));
                    let sum = |(hz, bins)| Some(profile.power(source, hz, self.rate)? * bins);
                    noise.fix(self.layout.inputs().map_while(sum));
                }
            }
        }
    }
}
