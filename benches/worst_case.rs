//! The median and 99.9th percentile of single blocks, which criterion's means hide.
//!
//! The cases take turns, so that a noisy machine weighs on all alike.

use tdc_testkit::sound;

use std::time::Instant;

use tdc_live::{Denoiser, Error, Quality, Settings};

const WINDOWS: [usize; 6] = [10, 20, 30, 60, 90, 120];
const ROUNDS: usize = 25;

fn main() -> Result<(), Error> {
    let inputs = [sound::noisy_syllables(19), sound::hiss(10.0, 0.01, 1), sound::silence(10.0)];
    let mut rows = Vec::new();
    let usual = Settings::default().with_quality(Quality::Fast).with_mu(0.5)?;
    let fine = [Quality::High, Quality::Best].map(|quality| Ok(usual.with_quality(quality)));
    let windows = WINDOWS.map(|window| usual.with_window(window));
    for settings in windows.into_iter().chain([usual.with_mu(0.0)]).chain(fine) {
        let settings = settings?;
        let case = |_| Ok((Denoiser::new(&settings, sound::RATE)?, Vec::new()));
        rows.push((settings, inputs.iter().map(case).collect::<Result<Vec<_>, Error>>()?));
    }
    for _ in 0..ROUNDS {
        for ((denoiser, times), input) in
            rows.iter_mut().flat_map(|(_, cases)| cases.iter_mut().zip(&inputs))
        {
            for block in input.clone().chunks_exact_mut(denoiser.block_len()) {
                let start = Instant::now();
                denoiser.process(std::hint::black_box(block));
                times.push(start.elapsed().as_secs_f64() * 1e6);
            }
        }
    }
    rows.iter_mut()
        .flat_map(|(_, cases)| cases)
        .for_each(|(_, times)| times.sort_by(f64::total_cmp));

    let quantile = |times: &[f64], share: f64| times[(share * times.len() as f64) as usize];
    let usual = quantile(&rows[2].1[0].1, 0.5);
    println!("Microseconds for a block at 48 kHz: median / 99.9th percentile.\n");
    println!(
        "| quality | μ | window | speech | room noise | digital silence | median over that of window 30 |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (settings, cases) in &rows {
        print!("| {:?} | {} | {} |", settings.quality(), settings.mu(), settings.window());
        cases.iter().for_each(|(_, times)| {
            print!(" {:.1} / {:.0} |", quantile(times, 0.5), quantile(times, 0.999))
        });
        println!(" {:.2} |", quantile(&cases[0].1, 0.5) / usual);
    }
    Ok(())
}
