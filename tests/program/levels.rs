//! Peaks, clipping, loudness and levelling in files.

use tdc_testkit::folder::Folder;
use tdc_testkit::recordings::{announcer, lasting, reader};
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

/// Writes floats, which may be of any size.
fn write_floats(folder: &Folder, name: &str, channels: usize, samples: &[f32]) {
    folder.write("floats.raw", Vec::from_iter(samples.iter().flat_map(|x| x.to_le_bytes())));
    folder.ok(&format!(
        "ffmpeg -v error -y -f f32le -ar {RATE} -ac {channels} -i floats.raw -c copy {name}"
    ));
}

#[test]
fn a_preset_gives_one_sound_and_one_figure_at_any_level() {
    let (folder, noisy) = (quick(), noisy_syllables(6));
    for preset in ["podcast", "video"] {
        let [usual, others @ ..] = [1.0, 32_768.0, 0.03].map(|factor| {
            write_floats(&folder, "a.wav", 1, &scaled(&noisy, factor));
            let report = folder
                .ok(&format!("tdc-live clean a.wav b.wav --force --preset {preset} --json"))
                .0;
            let report: serde_json::Value = serde_json::from_str(&report).unwrap();
            (report["noise_removed_db"].as_f64().unwrap(), decoded(&folder, "b.wav"))
        });
        for (removed_db, sound) in others {
            let snr = snr_db(&usual.1, &sound);
            assert!(
                (removed_db - usual.0).abs() < 0.5 && snr > 30.0,
                "{preset}: {removed_db}, {snr} dB"
            );
        }
    }
}

#[test]
fn a_spike_or_an_offset_leaves_the_rest_as_it_was() {
    let (folder, noisy) = (quick(), noisy_syllables(3));
    let mut spiked = noisy.clone();
    spiked[frames(0.9)] = 17_000.0;
    let offset = Vec::from_iter(noisy.iter().map(|x| x + 0.4));
    for flags in ["", "--rate 16000"] {
        let [plain, spiked, offset] = [&noisy, &spiked, &offset].map(|sound| {
            write_floats(&folder, "a.wav", 1, sound);
            let said = folder.ok(&format!("tdc-live clean a.wav b.flac --force {flags}")).1;
            (decoded(&folder, "b.flac"), said.contains("warning"))
        });
        assert!(snr_db(&plain.0, &spiked.0) > 35.0 && spiked.1 && !plain.1 && !offset.1);
        for edge in [0, plain.0.len() - 320] {
            let [without, with] = [&plain.0, &offset.0].map(|it| power(&it[edge..][..320]));
            assert!(with < 2.0 * without, "{flags} at {edge}: {with} for {without}");
        }
    }
}

#[test]
fn a_channel_follows_its_own_speaker_and_their_bleed_stays_down() {
    let folder = quick();
    let host = [lasting(&reader(), 5.0), silence(5.0)].concat();
    let guest = [silence(5.0), scaled(&lasting(&announcer(), 5.0), 0.25)].concat();
    let sides =
        [(&host, &guest, 0.15, 1), (&guest, &host, 0.06, 2)].map(|(own, other, bleed, seed)| {
            mix(
                &mix(own, &[&[0.0; 200], &scaled(other, bleed)[..]].concat()),
                &hiss(10.0, 2e-4, seed),
            )
        });
    let both = Vec::from_iter(sides[0].iter().zip(&sides[1]).flat_map(|(a, b)| [*a, *b]));
    write_floats(&folder, "a.wav", 2, &both);
    folder.ok("tdc-live clean a.wav b.wav --preset podcast --rate 48000");
    let output = decoded(&folder, "b.wav");
    let [left, right] =
        [0, 1].map(|side| Vec::from_iter(output[side..].iter().step_by(2).copied()));
    let bleeds = [gain_db(&left, &right, 0.0, 4.8), gain_db(&right, &left, 5.2, 10.0)];
    let apart = 10.0 * (power(span(&left, 0.0, 5.0)) / power(span(&right, 5.0, 10.0))).log10();
    assert!(bleeds.iter().all(|it| *it < -20.0) && apart.abs() < 4.0, "{bleeds:?}, {apart} dB");
}

#[test]
fn a_faint_scrap_that_passes_for_a_voice_is_not_raised() {
    let (folder, talk) = (quick(), lasting(&reader(), 3.0));
    let scrap = scaled(span(&talk, 1.0, 1.3), 0.1);
    folder.write_wav("a.wav", &mix(&[talk, silence(0.7), scrap].concat(), &hiss(4.0, 2e-4, 1)));
    folder.ok("tdc-live clean a.wav b.wav --agc on");
    let (input, output) = (folder.read_wav("a.wav"), folder.read_wav("b.wav"));
    let gains = [(0.0, 3.0), (3.7, 4.0)].map(|(from, to)| gain_db(&input, &output, from, to));
    assert!(gains[1] < gains[0] + 1.0, "{gains:?}");
}

#[test]
fn a_take_from_a_pipe_is_kept_as_far_as_the_disk_had_room() {
    let folder = quick();
    folder.write_wav("long.wav", &noisy_syllables(40));
    for (name, flags) in
        [("a.wav", ""), ("b.flac", ""), ("c.wav", "--loudness -20"), ("d.mp3", "--bitrate 320")]
    {
        let line = format!("ulimit -f 500; tdc-live clean - {name} {flags} < <(cat long.wav)");
        folder.refuses(&line, &[&format!("cannot write {name}"), &format!("s are kept in {name}")]);
        let kept = decoded(&folder, name);
        assert!(kept.len() > frames(2.0) && power(span(&kept, 1.0, 2.0)) > 1e-4, "{name}");
    }
}
