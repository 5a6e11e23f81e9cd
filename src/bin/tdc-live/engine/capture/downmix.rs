//! A device's channels to the one or two that the chain takes.

use anyhow::{Result, ensure};

#[derive(Clone, Copy, PartialEq)]
pub enum Mixing {
    BySpeech,
    /// This one alone, from 1.
    Channel(usize),
    /// The first two, or the only one twice.
    Stereo,
}

impl Mixing {
    pub fn channels(self) -> usize {
        if self == Self::Stereo { 2 } else { 1 }
    }
}

pub struct Downmix {
    mixing: Mixing,
    inputs: usize,
    by_speech: Option<tdc_live::Downmix>,
}

impl Downmix {
    pub fn new(mixing: Mixing, channels: usize, rate: u32) -> Result<Self> {
        if let Mixing::Channel(number) = mixing {
            ensure!(
                number <= channels,
                "it has no channel {number}; give --channel a number from 1 to {channels}"
            );
        }
        let has_choice = mixing == Mixing::BySpeech && channels > 1;
        let by_speech = has_choice.then(|| tdc_live::Downmix::new(rate, channels)).transpose()?;
        Ok(Self { mixing, inputs: channels, by_speech })
    }

    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// Takes one frame from `samples`. Unless it is stereo, only the first of the result counts.
    pub fn mix(&mut self, samples: &mut impl Iterator<Item = f32>) -> [f32; 2] {
        let count = self.inputs();
        let frame = samples.take(count).map(|sample| if sample.is_finite() { sample } else { 0.0 });
        if let Some(by_speech) = &mut self.by_speech {
            return [by_speech.mix(frame); 2];
        }
        let picked = match self.mixing {
            Mixing::Channel(number) => [number - 1; 2],
            Mixing::BySpeech | Mixing::Stereo => [0, 1.min(count - 1)],
        };
        frame.enumerate().fold([0.0; 2], |pair, (index, sample)| {
            [0, 1].map(|side| if picked[side] == index { sample } else { pair[side] })
        })
    }
}

#[cfg(test)]
mod tests {
    use tdc_testkit::sound::*;

    use super::*;

    fn mixed(mixing: Mixing, channels: &[&[f32]]) -> Vec<f32> {
        let mut downmix = Downmix::new(mixing, channels.len(), RATE).unwrap();
        (0..channels[0].len())
            .map(|at| downmix.mix(&mut channels.iter().map(|it| it[at]))[0])
            .collect()
    }

    #[test]
    fn a_named_channel_is_taken_alone() {
        let (first, second) = (hiss(0.1, 0.5, 1), hiss(0.1, 0.01, 2));
        assert_eq!(mixed(Mixing::Channel(2), &[&first, &second, &first]), second);
        assert!(Downmix::new(Mixing::Channel(3), 2, RATE).is_err());
    }
}
