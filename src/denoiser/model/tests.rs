//! The network, against its file and against PyTorch.

use std::path::PathBuf;
use std::{env, fs};

use super::*;
use crate::Quality;
use crate::denoiser::analysis::Analysis;
use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::estimate::{Estimate, SpeechEstimator};
use crate::denoiser::model::weights::BUILT_IN;
use crate::denoiser::model::weights::fine::BANDS;
use crate::denoiser::preset::Head;
use crate::denoiser::timing::Timing;

/// For each block, the mask and then the voice probability.
fn outputs(model: &'static Model, samples: &[f32], quality: Quality, rate: u32) -> Vec<f32> {
    let timing = Timing::new(rate, &quality.preset()).unwrap();
    let (mut analysis, mut all) = (Analysis::new(timing, 1, 30, 0.0), Vec::new());
    let bands = Bands::new(timing.mask_frame_len / 2 + 1, 30, 0.0);
    let mut estimate = Estimate::new(&bands, rate);
    let mut trunk = TrunkNetwork::new(model, &analysis, timing.rate);
    let mut fine = match quality.preset().head {
        Head::Trunk => None,
        Head::Fine(head) => Some(FineNetwork::new(model, head, &analysis, &bands, timing)),
    };
    for (index, hop) in samples.chunks_exact(timing.hop_len).enumerate() {
        analysis.push(hop, true);
        let Some(fine) = &mut fine else {
            trunk.update(&analysis);
            all.extend(trunk.channels[0].outputs);
            continue;
        };
        fine.update(&analysis);
        if index % 2 == 1 {
            fine.estimate(&analysis, &mut estimate);
            all.extend(fine.mask[..BANDS].iter().chain([&estimate.voice_probability]));
        }
    }
    all.split_off(timing.lag * (BANDS + 1))
}

/// For each 10 ms, the user's shares and voice probability.
fn nearest_outputs(model: &'static Model, samples: &[f32], quality: Quality) -> Vec<f32> {
    let timing = Timing::new(16_000, &quality.preset()).unwrap();
    let mut analysis = Analysis::new(timing, 1, 30, 0.0);
    let mut nearest = NearestVoice::new(model, &analysis, &analysis.bands, timing);
    let frames = samples.chunks_exact(2 * timing.hop_len).flat_map(|frame| {
        for hop in frame.chunks(timing.hop_len) {
            analysis.push(hop, true);
            nearest.update(&analysis);
        }
        nearest.shares
    });
    frames.collect()
}

fn music_outputs(model: &'static Model, samples: &[f32]) -> Vec<f32> {
    let mut head = MusicHead::new(model, 16_000, 1);
    samples.chunks(77).filter_map(|it| head.hear(it)).flat_map(|it| [it.music, it.voice]).collect()
}

#[test]
fn the_weights_are_under_two_megabytes_and_no_part_of_them_is_taken_for_the_whole() {
    assert!(BUILT_IN.len() < 2_000_000 && Model::parse(BUILT_IN).is_some());
    for len in [0, 7, 12, 16, 900, BUILT_IN.len() / 2, BUILT_IN.len() - 1] {
        assert!(Model::parse(&BUILT_IN[..len]).is_none(), "{len} bytes");
    }
    assert!(Model::parse(&[BUILT_IN, &[0]].concat()).is_none());
}

#[test]
fn each_preset_waits_as_long_as_its_head_was_trained_to() {
    let heads = &Model::built_in().fine.heads;
    for preset in Quality::ALL.iter().map(|quality| quality.preset()) {
        let lag = if let Head::Fine(index) = preset.head { heads[index].lag } else { 0 };
        assert!(lag == preset.lag_blocks && weights::NEAREST_LAGS.contains(&lag), "{preset:?}");
    }
}

#[test]
#[ignore = "training/test_recipe.py makes its files, and runs it"]
fn it_gives_the_masks_that_pytorch_does() {
    let folder = PathBuf::from(env::var_os("TDC_REFERENCE").unwrap());
    let read = |name: &str| fs::read(folder.join(name)).unwrap();
    let floats = |name: &str| -> Vec<f32> {
        read(name).as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect()
    };
    let model = Box::leak(Box::new(Model::parse(&read("network.safetensors")).unwrap()));
    let fast = [8_000, 16_000, 48_000].map(|rate| (Quality::Fast, rate));
    let masks = fast.into_iter().chain([(Quality::High, 16_000), (Quality::Best, 16_000)]).map(
        |(quality, rate)| {
            (
                format!("{quality:?}-{rate}"),
                outputs(model, &floats(&format!("sound-{rate}.f32")), quality, rate),
            )
        },
    );
    let sound = floats("sound-16000.f32");
    let shares = [Quality::High, Quality::Best]
        .map(|it| (format!("nearest-{it:?}"), nearest_outputs(model, &sound, it)));
    for (case, ours) in masks.chain(shares).chain([("music".into(), music_outputs(model, &sound))])
    {
        let theirs = floats(&format!("{case}.f32"));
        assert_eq!(ours.len(), theirs.len());
        let errors: Vec<f32> = ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).collect();
        let (mean, worst) = (
            errors.iter().sum::<f32>() / errors.len() as f32,
            errors.iter().copied().fold(0.0, f32::max),
        );
        assert!(mean < 0.005 && worst < 0.15, "{case}: {mean} on average, {worst} at worst");
    }
}
