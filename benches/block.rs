//! The mean time of one 5 ms block at 48 kHz and μ = 0.5.

use tdc_testkit::sound;

use criterion::{Criterion, criterion_group, criterion_main};
use tdc_live::{Denoiser, Quality, Settings};

fn block(criterion: &mut Criterion) {
    let (speech, silence) = (sound::noisy_syllables(8), sound::silence(1.0));
    for (name, input, window) in [
        ("speech", &speech, 10),
        ("speech", &speech, 30),
        ("speech", &speech, 120),
        ("silence", &silence, 30),
    ] {
        let settings = Settings::default().with_mu(0.5).and_then(|it| it.with_window(window));
        let mut denoiser =
            settings.and_then(|it| Denoiser::new(&it, sound::RATE)).expect("valid settings");
        let mut block = vec![0.0; denoiser.block_len()];
        let mut blocks = input.chunks_exact(block.len()).cycle();
        criterion.bench_function(&format!("block/{name}/{window}"), |bencher| {
            bencher.iter(|| {
                block.copy_from_slice(blocks.next().unwrap_or_default());
                denoiser.process(std::hint::black_box(&mut block));
            });
        });
    }
}

/// The block is 10 ms long at these.
fn qualities(criterion: &mut Criterion) {
    let speech = sound::noisy_syllables(8);
    for quality in [Quality::High, Quality::Best] {
        let settings = Settings::default().with_quality(quality);
        let mut denoiser = Denoiser::new(&settings, sound::RATE).expect("valid settings");
        let mut block = vec![0.0; denoiser.block_len()];
        let mut blocks = speech.chunks_exact(block.len()).cycle();
        criterion.bench_function(&format!("quality/{quality:?}"), |bencher| {
            bencher.iter(|| {
                block.copy_from_slice(blocks.next().unwrap_or_default());
                denoiser.process(std::hint::black_box(&mut block));
            });
        });
    }
}

criterion_group!(benches, block, qualities);
criterion_main!(benches);
