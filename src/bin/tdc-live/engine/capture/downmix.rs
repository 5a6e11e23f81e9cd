//! Many channels to one, each weighted by its share of the sound.
//!
//! A plain mean would turn down a microphone that sits on one input of an interface, and add the
//! hiss of the empty ones.

/// Long enough to hold the weights through a pause in speech.
const MEMORY: f32 = 10.0;
/// Weights glide, and offsets are followed, over this many seconds.
const GLIDE: f32 = 0.02;
/// Far under any converter's noise. It keeps every decaying value a normal number.
const TRACE: f32 = 1e-12;

#[derive(Clone)]
struct Channel {
    offset: f32,
    energy: f64,
    weight: f32,
    wanted: f32,
}

pub struct Downmix {
    channels: Vec<Channel>,
    rate: f32,
}

impl Downmix {
    pub fn new(channels: usize, rate: u32) -> Self {
        let even = 1.0 / channels as f32;
        Self {
            channels: vec![
                Channel { offset: 0.0, energy: 0.0, weight: even, wanted: even };
                channels
            ],
            rate: rate as f32,
        }
    }

    /// Mixes one frame.
    pub fn mix(&mut self, frame: impl Iterator<Item = f32>) -> f32 {
        let (glide, mut sum) = (1.0 / (GLIDE * self.rate), 0.0);
        for (channel, sample) in self.channels.iter_mut().zip(frame) {
            let sample = if sample.is_finite() { sample } else { 0.0 };
            let swing = sample.clamp(-1.0, 1.0) + TRACE - channel.offset;
            channel.offset += glide * swing;
            channel.energy += f64::from(swing).powi(2);
            channel.weight += glide * (channel.wanted - channel.weight);
            sum += channel.weight * sample;
        }
        sum
    }

    /// Updates the weights, after `frames` have been mixed.
    pub fn weigh(&mut self, frames: usize) {
        let kept = f64::from(-(frames as f32) / (MEMORY * self.rate)).exp();
        self.channels
            .iter_mut()
            .for_each(|channel| channel.energy = channel.energy * kept + f64::from(TRACE).powi(2));
        let total: f64 = self.channels.iter().map(|channel| channel.energy).sum();
        self.channels
            .iter_mut()
            .for_each(|channel| channel.wanted = (channel.energy / total) as f32 + TRACE);
    }
}
