//! Times RNNoise's Rust port on samples in memory, for `scripts/compare`.
//!
//! It reads 48 kHz floats from standard input, and prints the seconds that it spent on them.

use std::hint::black_box;
use std::io::{self, Read};
use std::time::Instant;

use nnnoiseless::DenoiseState;

fn main() -> io::Result<()> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    let samples: Vec<f32> =
        bytes.as_chunks().0.iter().map(|sample| f32::from_le_bytes(*sample) * 32_768.0).collect();
    let (mut state, mut output) = (DenoiseState::new(), [0.0; DenoiseState::FRAME_SIZE]);
    let start = Instant::now();
    for frame in samples.chunks_exact(output.len()) {
        state.process_frame(black_box(&mut output), frame);
    }
    println!("{}", start.elapsed().as_secs_f64());
    Ok(())
}
