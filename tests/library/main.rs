//! The library, through its public API. It needs no sound system.

mod learned;
mod projector;
mod rooms;
#[cfg(feature = "series")]
mod series;
mod streaming;

use tdc_live::{Denoiser, Estimator, Settings};
use tdc_testkit::{allocations, sound};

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
