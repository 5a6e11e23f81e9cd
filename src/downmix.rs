//! A microphone's channels, mixed to mono.

use crate::chain::Layout;
use crate::error::Error;

/// Speech is measured in spans of this many seconds, from about 300 Hz up.
const SPAN: f32 = 0.02;
const LOWEST_HZ: f32 = 300.0;
/// Long enough to hold the weights through a pause, in spans: ten seconds.
const MEMORY: f32 = 500.0;
/// The noise is the least power of late. It may rise by this factor a span: 4 dB a second.
const NOISE_RISE: f32 = 1.02;
/// What stands this far over the noise is taken for speech.
const SPEECH_SNR: f32 = 4.0;
/// Before any speech, so much of a channel's whole power counts for it.
const NOISE_WEIGHT: f32 = 1e-3;
/// A channel is turned over once it agrees with the best by less than this.
const OPPOSED: f32 = -0.3;
/// Far under any converter's noise. It keeps every decaying value a normal number.
const TRACE: f32 = 1e-16;

#[derive(Clone, Debug, Default)]
struct Channel {
    lows: f32,
    /// The newest sample, without the lows.
    high: f32,
    /// Sums over the span under way: of its squares, and of its products with the best channel.
    energy: f32,
    product: f32,
    noise: Option<f32>,
    /// Means over the memory.
    speech: f32,
    agreement: f32,
    weight: f32,
    wanted: f32,
}

/// Mixes channels to mono, each weighted by the speech in it. It adds no latency, and allocates only when built.
///
/// A plain mean would turn down a microphone that sits on one input of an interface, add the hum of
/// the others, and cancel a pair in opposite phase.
#[derive(Clone, Debug)]
pub struct Downmix {
    channels: Vec<Channel>,
    best: usize,
    /// The pace of the filter that finds the lows.
    pace: f32,
    span_len: u32,
    frames: u32,
}

impl Downmix {
    /// For 1 to 64 channels at 4,000 to 768,000 Hz.
    pub fn new(rate: u32, channels: usize) -> Result<Self, Error> {
        Layout::new(rate, channels).check()?;
        let even = 1.0 / channels as f32;
        Ok(Self {
            channels: vec![Channel { weight: even, wanted: even, ..Channel::default() }; channels],
            best: 0,
            pace: std::f32::consts::TAU * LOWEST_HZ / rate as f32,
            span_len: (SPAN * rate as f32) as u32,
            frames: 0,
        })
    }

    /// Takes one sample of each channel. A NaN or an infinity is taken as zero.
    pub fn mix(&mut self, frame: impl IntoIterator<Item = f32>) -> f32 {
        let (glide, mut sum) = (1.0 / self.span_len as f32, 0.0);
        for (channel, sample) in self.channels.iter_mut().zip(frame) {
            let sample = if sample.is_finite() { sample } else { 0.0 };
            channel.high = sample.clamp(-1.0, 1.0) + TRACE - channel.lows;
            channel.lows += self.pace * channel.high;
            channel.weight += glide * (channel.wanted - channel.weight);
            sum += channel.weight * sample;
        }
        let best = self.channels[self.best].high;
        for channel in &mut self.channels {
            channel.energy += channel.high * channel.high + TRACE;
            channel.product += channel.high * best;
        }
        self.frames = (self.frames + 1) % self.span_len;
        if self.frames == 0 {
            self.end_span();
        }
        sum
    }

    fn end_span(&mut self) {
        let (best_energy, best_sign) =
            (self.channels[self.best].energy, self.channels[self.best].wanted.signum());
        for channel in &mut self.channels {
            let (energy, product) =
                (std::mem::take(&mut channel.energy), std::mem::take(&mut channel.product));
            // Digital silence, as while a stream starts, says nothing of the noise.
            let is_silent = energy < 2.0 * TRACE * self.span_len as f32;
            let noise = channel.noise.map_or(energy, |noise| energy.min(NOISE_RISE * noise));
            channel.noise = if is_silent { channel.noise } else { Some(noise) };
            let speech = (energy - SPEECH_SNR * noise).max(0.0) + NOISE_WEIGHT * energy;
            channel.speech += (speech - channel.speech) / MEMORY;
            // The loud spans, which hold the voice, decide.
            let say = (0.1 * speech / channel.speech).min(0.5);
            channel.agreement +=
                say * (product / (energy.sqrt() * best_energy.sqrt()) - channel.agreement) + TRACE;
        }
        let speech = |index: &usize| self.channels[*index].speech;
        let best =
            (0..self.channels.len()).max_by(|a, b| speech(a).total_cmp(&speech(b))).unwrap_or(0);
        let (total, is_new): (f32, _) = (
            (0..self.channels.len()).map(|it| speech(&it)).sum(),
            speech(&best) > 2.0 * speech(&self.best),
        );
        for channel in &mut self.channels {
            let was_opposed = channel.wanted.signum() != best_sign;
            let is_opposed = channel.agreement < if was_opposed { -OPPOSED } else { OPPOSED };
            channel.wanted =
                (channel.speech / total + TRACE) * if is_opposed { -best_sign } else { best_sign };
        }
        if is_new {
            let sign = self.channels[best].wanted.signum();
            self.channels
                .iter_mut()
                .for_each(|it| it.agreement = -OPPOSED * sign * it.wanted.signum());
            self.best = best;
        }
    }
}

#[cfg(test)]
mod tests {
    use tdc_testkit::sound::*;
    use tdc_testkit::voices::MAN;

    use super::*;

    fn mixed(channels: [&[f32]; 2]) -> Vec<f32> {
        let mut downmix = Downmix::new(RATE, 2).unwrap();
        (0..channels[0].len()).map(|at| downmix.mix(channels.map(|it| it[at]))).collect()
    }

    #[test]
    fn the_voice_keeps_its_level_beside_its_opposite_an_empty_input_or_loud_hum() {
        let voice = mix(&[silence(1.0), MAN.speaking(3.0)].concat(), &hiss(4.0, 0.001, 1));
        let hum = [50.0, 150.0, 350.0]
            .into_iter()
            .fold(hiss(4.0, 0.01, 2), |sum, hz| mix(&sum, &tone(4.0, hz, 0.25)));
        for other in [voice.clone(), scaled(&voice, -1.0), scaled(&voice, -0.9), silence(4.0), hum]
        {
            for pair in [[&voice[..], &other], [&other, &voice]] {
                let (output, voice) = (mixed(pair), span(&voice, 1.5, 4.0));
                let snr =
                    [1.0, -1.0].map(|sign| snr_db(&scaled(voice, sign), span(&output, 1.5, 4.0)));
                assert!(snr[0].max(snr[1]) > 20.0, "{snr:?}");
            }
        }
    }
}
