//! The paper's protocol for speech, on a vowel of our own, because its recording is not available.

use std::f64::consts::TAU;

use tdc_live::Error;
use tdc_live::series::{self, Contamination, Method, Noise};

use crate::table::{MUS, add};

const RATE: f64 = 44_100.0;
const LEN: usize = 8_000;
const WINDOW: usize = 30;
const DIMENSION: usize = 8;
const SURROGATES: usize = 9;
/// Centre and width in Hz of the formants of an open "ah".
const FORMANTS: [(f64, f64); 4] =
    [(730.0, 90.0), (1_090.0, 110.0), (2_440.0, 160.0), (3_400.0, 250.0)];
/// As published, for the input and then each μ.
const PUBLISHED: [&str; 4] = ["-0.32 ± 0.18", "4.36 ± 0.41", "6.28 ± 0.61", "6.97 ± 0.66"];

/// Prints the results, and returns the noisy vowel and its three cleanings.
pub fn report() -> Result<Vec<Vec<f64>>, Error> {
    let clean = vowel();
    let noisy = sixteen_bits(add(&clean, &room(&clean, 1)));
    let background = sixteen_bits(room(&clean, 2));
    println!(
        "\nThe vowel protocol, on a synthetic vowel: SNR in dB, with {SURROGATES} surrogates.\n"
    );
    println!(
        "| | the paper's vowel, estimated | ours, estimated on Z | ours, true after averaging |\n|---|---|---|---|"
    );
    let mut panels = vec![noisy.clone()];
    for (mu, published) in MUS.into_iter().zip(&PUBLISHED[1..]) {
        let method =
            if mu == 0.0 { Method::LeastSquares(Some(DIMENSION)) } else { Method::Constrained(mu) };
        let cleaned =
            series::clean(&noisy, WINDOW, method, Noise::Surrogates(&background, SURROGATES))?;
        let [before, after] = cleaned.snr_db.ok_or(Error::UnknownNoise)?;
        if mu == 0.0 {
            println!(
                "| input | {} | {before} | {:.2} |",
                PUBLISHED[0],
                series::snr_db(&clean, &noisy)?
            );
        }
        println!(
            "| μ = {mu} | {published} | {after} | {:.2} |",
            series::snr_db(&clean, &cleaned.values)?
        );
        panels.push(cleaned.values);
    }
    Ok(panels)
}

/// A sawtooth near 120 Hz with a slight vibrato, through the formants' resonators.
fn vowel() -> Vec<f64> {
    let phase = |time: f64| 120.0 * time + 0.08 * (TAU * 5.0 * time).sin();
    let mut values: Vec<f64> = (0..2 * LEN).map(|i| 0.5 - phase(i as f64 / RATE).fract()).collect();
    for (centre, width) in FORMANTS {
        let radius = (-TAU * width / 2.0 / RATE).exp();
        let (a, b, mut past) =
            (2.0 * radius * (TAU * centre / RATE).cos(), -radius * radius, [0.0; 2]);
        for value in &mut values {
            *value = (1.0 - a - b) * *value + a * past[0] + b * past[1];
            past = [*value, past[0]];
        }
    }
    // The first half lets the resonators settle.
    values[LEN..].iter().map(|value| 0.1 * value).collect()
}

/// White and coloured noise in equal parts, together as strong as the vowel.
fn room(clean: &[f64], seed: u64) -> Vec<f64> {
    let half = 10.0 * 2_f64.log10();
    add(
        &Contamination::White.noise(clean, half, seed),
        &Contamination::Coloured.noise(clean, half, seed + 100),
    )
}

fn sixteen_bits(values: Vec<f64>) -> Vec<f64> {
    values.into_iter().map(|value| (value * 32_768.0).round() / 32_768.0).collect()
}
