//! Peaks, clipping, loudness and levelling in files.

use tdc_testkit::folder::Folder;
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

use crate::{decoded, quick};

#[test]
fn floats_over_full_scale_are_lowered_and_not_clipped() {
    let folder = quick();
    folder.ok("ffmpeg -v error -i in.wav -af volume=20 -c:a pcm_f32le over.wav");
    let (line, said) = folder.ok("tdc-live clean over.wav float.wav");
    assert!(line.contains("no clipping") && said.is_empty(), "{line}{said}");
    folder.ok("tdc-live clean - piped.wav <over.wav");
    for (input, unclipped) in [("over.wav", "float.wav"), ("- <over.wav", "piped.wav")] {
        let said = folder.ok(&format!("tdc-live clean {input} out.flac --force")).1;
        assert!(said.contains("lowered by") && !said.contains("warning"), "{said}");
        let unclipped = decoded(&folder, unclipped);
        let peak = unclipped.iter().fold(0.0, |peak, x| x.abs().max(peak));
        let lowered = scaled(&unclipped, 0.99 / peak);
        assert!(peak > 2.0 && largest_difference(&lowered, &decoded(&folder, "out.flac")) < 1e-5);
    }
}

#[test]
fn clipping_is_reported_however_far_it_was_lowered() {
    let folder = quick();
    let report = |sound: &[f32], effects: &str| {
        folder.write_wav("a.wav", sound);
        folder.ok(&format!("sox -R a.wav {effects} && tdc-live clean b.wav out.wav --force")).0
    };
    let voice = MAN.speaking(2.0);
    let peak = voice.iter().fold(0.0, |peak, x| x.abs().max(peak));
    let clipped = |low: f32| Vec::from_iter(voice.iter().map(|x| (2.5 * x / peak).clamp(low, 1.0)));
    for effects in
        ["b.wav vol 0.9", "b.wav vol 0.1", "-e float b.wav vol 0.5", "b.wav vol 0.5 remix 0 1"]
    {
        assert!(report(&clipped(-1.0), effects).contains("clipping in the input"), "{effects}");
    }
    let hum = Vec::from_iter((0..frames(1.0)).map(|n| (n as f32 / 150.0).sin()));
    for sound in [scaled(&voice, 0.9 / peak), scaled(&hum, 0.9), scaled(&hum, 0.003), silence(1.0)]
    {
        assert!(report(&sound, "-D b.wav").contains("no clipping"));
    }
}

#[test]
fn surround_channels_weigh_in_the_loudness_as_bs_1770_says() {
    let folder = quick();
    folder.write_wav("in.wav", &MAN.speaking(1.0));
    let lufs = |layout: &str| -> f32 {
        let make = format!(
            "ffmpeg -v error -y -i in.wav -af 'pan={}' a.wav",
            layout.replace("c0", "0.5*c0")
        );
        let line = folder.ok(&format!("{make} && tdc-live clean a.wav b.wav --force --keep 0-9")).0;
        line.split_once(" LUFS").unwrap().0.rsplit(' ').next().unwrap().parse().unwrap()
    };
    let front = lufs("5.1|FL=c0");
    for (layout, more) in [
        ("quad|BL=c0", 1.5),
        ("5.0|BR=c0", 1.5),
        ("5.1(side)|SL=c0", 1.5),
        ("7.1|SR=c0", 1.5),
        ("7.1|BL=c0", 0.0),
        ("7.1|FC=c0|LFE=c0", 0.0),
        ("2.1|FL=c0|LFE=c0", 0.0),
    ] {
        assert!((lufs(layout) - front - more).abs() < 0.15, "{layout}");
    }
}

#[test]
fn the_agc_has_a_quiet_guest_up_from_the_first_word() {
    let folder = Folder::new();
    let talk = [
        scaled(&WOMAN.speaking(4.0), 0.125),
        MAN.speaking(4.0),
        scaled(&WOMAN.speaking(4.0), 0.125),
    ];
    let apart = 10.0 * (power(&talk[1]) / power(&talk[0])).log10();
    folder.write_wav("talk.wav", &mix(&talk.concat(), &hiss(12.0, 1e-4, 1)));
    folder.ok("tdc-live clean talk.wav out.wav --agc on --quality high");
    let (input, output) = (folder.read_wav("talk.wav"), folder.read_wav("out.wav"));
    let host = gain_db(&input, &output, 4.0, 8.0);
    for start in [0.0, 8.0] {
        let left = apart + host - gain_db(&input, &output, start, start + 1.0);
        assert!(apart > 15.0 && left.abs() < 4.0, "{apart} dB became {left} dB at {start} s");
    }
}
