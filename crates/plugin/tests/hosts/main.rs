//! The plugins, in hosts that we did not write and through their bare interfaces.
#![cfg(target_os = "linux")]

use tdc_testkit::allocations;
mod clap;
mod ladspa;
mod programs;
mod vst3;
use tdc_testkit::sound;

use std::path::PathBuf;

use tdc_live::{Denoiser, Settings};

/// The library as it was just built.
fn built() -> PathBuf {
    std::env::current_exe().unwrap().with_file_name("libtdc_plugin.so")
}

/// What the library makes of these channels.
fn expected(settings: &Settings, rate: u32, channels: &[Vec<f32>]) -> Vec<Vec<f32>> {
    let mut all: Vec<f32> =
        (0..channels[0].len()).flat_map(|at| channels.iter().map(move |it| it[at])).collect();
    // The plugin's reduction is a floor, and so leaves the gate off unless that is set.
    let settings =
        settings.with_floor_db(settings.with_quality(tdc_live::Quality::Fast).floor_db()).unwrap();
    Denoiser::with_channels(&settings, rate, channels.len()).unwrap().process(&mut all);
    (0..channels.len())
        .map(|first| all[first..].iter().step_by(channels.len()).copied().collect())
        .collect()
}

/// Long enough for another quality to come in: a voice in hiss, twice over.
fn talk() -> Vec<f32> {
    let once = [sound::hiss(0.1, 0.02, 3), sound::vowel(0.6, 140.0)].concat();
    [once.clone(), sound::hiss(0.9, 0.02, 4), once].concat()
}

/// `heard` starts as the old quality goes on, with no gap, and ends as a new stream at the new one does.
#[track_caller]
fn assert_handed_over(heard: &[f32], old: &[f32], new: &[f32]) {
    let (start, end) = (..sound::frames(0.5), sound::frames(1.6)..);
    assert!(heard[start] == old[start], "the old quality does not go on");
    assert!(heard[end.clone()] == new[end], "the new quality has not come in");
}

/// A second of sound in each of one or two channels.
fn speech(channels: usize) -> Vec<Vec<f32>> {
    [sound::noisy_syllables(1), sound::hiss(1.0, 0.02, 3)][..channels].to_vec()
}

/// The pieces, of every awkward size, in which a host hands over `len` frames.
fn pieces(len: usize) -> Vec<std::ops::Range<usize>> {
    let mut start = 0;
    let sizes = [1, 1, 7, 240, 255, 257, 4_096, 3, 513].into_iter().cycle();
    let piece = |size: usize| {
        let piece = start..len.min(start + size);
        start = piece.end;
        Some(piece).filter(|piece| !piece.is_empty())
    };
    sizes.map_while(piece).collect()
}
