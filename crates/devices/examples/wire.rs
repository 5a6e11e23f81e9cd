//! A plain cpal wire from microphone to speaker: what live CPU use is measured against.
//!
//! `wire [BUFFER_MS]` runs at 48 kHz with two periods to the buffer, until it is killed.

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use ringbuf::traits::{Consumer, Producer, Split};

const RATE: u32 = 48_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let buffer_ms: u32 = std::env::args().nth(1).map_or(Ok(20), |text| text.parse())?;
    let buffer_size = cpal::BufferSize::Fixed(RATE * buffer_ms / 2_000);
    let config = cpal::StreamConfig { channels: 1, sample_rate: RATE, buffer_size };
    let (mut producer, mut consumer) = ringbuf::HeapRb::<f32>::new(RATE as usize).split();
    let host = cpal::default_host();
    let capture = move |samples: &[f32], _: &_| _ = producer.push_slice(samples);
    let play = move |samples: &mut [f32], _: &_| {
        let count = consumer.pop_slice(samples);
        samples[count..].fill(0.0);
    };
    let input = host
        .default_input_device()
        .ok_or("no microphone")?
        .build_input_stream(config, capture, drop, None)?;
    let output = host
        .default_output_device()
        .ok_or("no speaker")?
        .build_output_stream(config, play, drop, None)?;
    input.play()?;
    output.play()?;
    loop {
        std::thread::park();
    }
}
