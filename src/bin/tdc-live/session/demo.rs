//! The clip that `--demo` plays in the microphone's place.

use anyhow::Result;
use tdc_devices::Clip;

/// As its device gives it.
pub const ID: &str = "demo";
const CLIP: &[u8] = include_bytes!("../../../../assets/demo.wav");

pub fn microphone() -> Result<Clip> {
    let clip = hound::WavReader::new(CLIP)?;
    let rate = clip.spec().sample_rate;
    let samples = clip.into_samples().map(|it| it.map(|sample: i16| f32::from(sample) / 32_768.0));
    Ok(Clip::new(samples.collect::<Result<_, _>>()?, rate))
}
