//! The integer network, against its file and against PyTorch.

use std::path::PathBuf;
use std::{env, fs};

use super::*;
use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::analysis::spectrum::Spectrum;
use crate::denoiser::timing::Timing;

const BUILT_IN: &[u8] = include_bytes!("../../../../assets/network.bin");

fn shares(weights: &'static Weights, samples: &[f32], rate: u32) -> Vec<f32> {
    let timing = Timing::new(rate).unwrap();
    let (mut spectrum, mut listener) = (Spectrum::new(timing), Listener::with(weights));
    let layout =
        Layout::new(spectrum.bin_count(), &Bands::new(spectrum.bin_count(), 30, 0.0), rate);
    let padded = [&vec![0.0; timing.frame_len - timing.block_len], samples].concat();
    let frames = padded.windows(timing.frame_len).step_by(timing.block_len).enumerate();
    frames
        .flat_map(|(block, frame)| *listener.hear(&layout, spectrum.of(frame), block >= 5))
        .collect()
}

#[test]
fn the_weights_fit_a_megabyte_and_no_part_of_them_is_taken_for_the_whole() {
    assert!(BUILT_IN.len() <= 1_000_000 && Weights::parse(BUILT_IN).is_some());
    for len in [0, 7, 12, 16, 900, BUILT_IN.len() / 2, BUILT_IN.len() - 1] {
        assert!(Weights::parse(&BUILT_IN[..len]).is_none(), "{len} bytes");
    }
    assert!(Weights::parse(&[BUILT_IN, &[0]].concat()).is_none());
}

#[test]
#[ignore = "training/test_recipe.py makes its files, and runs it"]
fn it_gives_the_shares_that_pytorch_does() {
    let folder = PathBuf::from(env::var_os("TDC_REFERENCE").unwrap());
    let read = |name: &str| fs::read(folder.join(name)).unwrap();
    let floats = |name: &str| -> Vec<f32> {
        read(name).as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect()
    };
    let weights = Box::leak(Box::new(Weights::parse(&read("network.bin")).unwrap()));
    for rate in [8_000, 16_000, 48_000] {
        let ours = shares(weights, &floats(&format!("sound-{rate}.f32")), rate);
        let theirs = floats(&format!("shares-{rate}.f32"));
        assert_eq!(ours.len(), theirs.len());
        let errors: Vec<f32> = ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).collect();
        let (mean, worst) = (
            errors.iter().sum::<f32>() / errors.len() as f32,
            errors.iter().copied().fold(0.0, f32::max),
        );
        assert!(mean < 0.005 && worst < 0.15, "{rate} Hz: {mean} on average, {worst} at worst");
    }
}
