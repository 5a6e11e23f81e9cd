//! The library, through its public API. It needs no sound system.

mod chain;
mod echo;
mod learned;
mod ordinary;
mod projector;
mod qualities;
mod recording;
mod rooms;
#[cfg(feature = "series")]
mod series;
mod settings;
mod streaming;
mod tones;

use tdc_live::{Denoiser, Estimator, Quality, Settings};
use tdc_testkit::{allocations, sound};

const QUALITIES: [Quality; 3] = [Quality::Fast, Quality::High, Quality::Best];

fn at(quality: Quality) -> Denoiser {
    Denoiser::new(&Settings::default().with_quality(quality), sound::RATE).unwrap()
}

fn denoiser() -> Denoiser {
    Denoiser::new(&Settings::default(), sound::RATE).unwrap()
}

fn tracker() -> Denoiser {
    Denoiser::new(&Settings::default().with_estimator(Estimator::Tracker), sound::RATE).unwrap()
}

/// The output for one channel, with the delay removed.
fn run(mut denoiser: Denoiser, input: &[f32]) -> Vec<f32> {
    let mut samples = [input, &vec![0.0; denoiser.latency()]].concat();
    denoiser.process(&mut samples);
    samples.split_off(denoiser.latency())
}

fn clean(input: &[f32]) -> Vec<f32> {
    run(denoiser(), input)
}

fn tracked(input: &[f32]) -> Vec<f32> {
    run(tracker(), input)
}
