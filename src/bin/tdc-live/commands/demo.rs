//! The clip that `--demo` plays in the microphone's place.

use anyhow::Result;
use tdc_devices::Demo;

const CLIP: &[u8] = include_bytes!("../../../../assets/demo.wav");

pub fn microphone() -> Result<Demo> {
    let clip = hound::WavReader::new(CLIP)?;
    let rate = clip.spec().sample_rate;
    Ok(Demo::new(clip.into_samples().collect::<Result<_, _>>()?, rate))
}
