//! Real recordings from Debian's packages, which `scripts/test` unpacks.

use std::process::Command;

use crate::folder::program;
use crate::rig::floats;
use crate::sound::*;
use crate::voices::at_level;

/// Mono, at an RMS level of 0.05. `path` is under `/usr/share`.
pub fn recording(path: &str) -> Vec<f32> {
    let path = program().parent().unwrap().with_file_name("recordings/usr/share").join(path);
    assert!(path.exists(), "{} is missing; run scripts/test", path.display());
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.arg("-i").arg(path).args(["-ac", "1", "-ar", &RATE.to_string(), "-f", "f32le", "-"]);
    at_level(&floats(&ffmpeg.output().unwrap().stdout), 0.05)
}

/// One of the sounds of Scratch 1.4, such as `Human/Laugh-female.wav`.
pub fn scratch(name: &str) -> Vec<f32> {
    recording(&format!("scratch/Media/Sounds/{name}"))
}

pub fn desktop_sound(name: &str) -> Vec<f32> {
    recording(&format!("sounds/freedesktop/stereo/{name}.oga"))
}

/// Cut or repeated to this length.
pub fn lasting(sound: &[f32], seconds: f32) -> Vec<f32> {
    sound.iter().copied().cycle().take(frames(seconds)).collect()
}

/// A man reading a novel, for 24 s.
pub fn reader() -> Vec<f32> {
    let part = |number| {
        let name = format!("sense_and_sensibility_01_austen_64kb-0{number}.wav");
        recording(&format!("pocketsphinx/test/data/librivox/{name}"))
    };
    [870, 880, 890, 920, 930].map(part).concat()
}

/// A woman naming loudspeakers, for 11 s.
pub fn announcer() -> Vec<f32> {
    let places = [
        "front-left",
        "rear-center",
        "side-right",
        "front-center",
        "rear-left",
        "side-left",
        "front-right",
        "rear-right",
    ];
    places.map(|place| desktop_sound(&format!("audio-channel-{place}"))).concat()
}

/// As from across a room, `db` from its own level: reflections that die away in 0.4 s are twice as strong as it.
pub fn from_afar(sound: &[f32], db: f32) -> Vec<f32> {
    let mut heard = sound.to_vec();
    for (index, pair) in hiss(400.0 / RATE as f32, 1.0, 3).chunks(2).enumerate() {
        let late = 150 + 60 * index + (pair[0].abs() * 20.0) as usize;
        let gain = 0.21 * pair[1] * (-6.9 * late as f32 / frames(0.4) as f32).exp();
        heard[late..].iter_mut().zip(sound).for_each(|(sum, x)| *sum += gain * x);
    }
    at_level(&heard, power(sound).sqrt() * 10_f32.powf(db / 20.0))
}
