//! A source as the mean of its channels. One that is wired in opposite phase is turned over first.

use anyhow::Result;

use super::format::Format;
use super::source::{About, Source};

/// A channel is opposed from this correlation with the strongest on, and no longer once that is positive.
const OPPOSED: f64 = -0.5;

#[derive(Clone, Copy, Default)]
struct Channel {
    /// Since the start: the sum of its squares, and of its products with the strongest channel.
    energy: f64,
    product: f64,
    is_opposed: bool,
}

pub struct Mono {
    source: Box<dyn Source>,
    about: About,
    channels: Vec<Channel>,
    frames: Vec<f32>,
}

impl Mono {
    pub fn new(source: Box<dyn Source>) -> Self {
        let mut about = source.about().clone();
        let channels = vec![Channel::default(); about.format.channels];
        about.format = Format { channels: 1, speakers: 0, ..about.format };
        Self { source, about, channels, frames: Vec::new() }
    }

    fn follow_phases(&mut self) {
        let Self { channels, frames, .. } = self;
        let count = channels.len();
        let product = |one: usize, other: usize| -> f64 {
            frames.chunks_exact(count).map(|it| f64::from(it[one]) * f64::from(it[other])).sum()
        };
        channels.iter_mut().enumerate().for_each(|(at, it)| it.energy += product(at, at));
        let energy = |at: &usize| channels[*at].energy;
        let strongest = (0..count).max_by(|a, b| energy(a).total_cmp(&energy(b))).unwrap_or(0);
        let lead = channels[strongest];
        let sign = if lead.is_opposed { -1.0 } else { 1.0 };
        for (at, channel) in channels.iter_mut().enumerate().filter(|it| it.0 != strongest) {
            channel.product += sign * product(at, strongest);
            let least = if channel.is_opposed { 0.0 } else { OPPOSED };
            channel.is_opposed = channel.product < least * (channel.energy * lead.energy).sqrt();
        }
    }
}

impl Source for Mono {
    fn about(&self) -> &About {
        &self.about
    }

    fn claimed_frames(&self) -> Option<u64> {
        self.source.claimed_frames()
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        self.frames.clear();
        let has_more = self.source.read(&mut self.frames)?;
        self.frames.iter_mut().filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
        self.follow_phases();
        let signed = |(x, channel): (&f32, &Channel)| if channel.is_opposed { -x } else { *x };
        let count = self.channels.len();
        let sum = |frame: &[f32]| frame.iter().zip(&self.channels).map(signed).sum::<f32>();
        samples.extend(self.frames.chunks_exact(count).map(|frame| sum(frame) / count as f32));
        Ok(has_more)
    }

    fn warning(&self) -> Option<String> {
        self.source.warning()
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }
}
