//! `clean --preset`, and the sample rate that comes with it.

use crate::sound::*;
use crate::{probe, quick};

#[test]
fn a_preset_is_the_flags_that_the_manual_gives_and_a_flag_overrides_it() {
    let (folder, manual) = (quick(), include_str!("../../docs/files.md"));
    let help =
        folder.ok("tdc-live clean --help").0.split_whitespace().collect::<Vec<_>>().join(" ");
    for name in ["podcast", "video", "transcribe"] {
        let row = manual.lines().find(|line| line.starts_with(&format!("| `{name}`"))).unwrap();
        let flags = row.split('`').nth(3).unwrap();
        assert!(help.contains(flags), "{flags}");
        folder.ok(&format!("tdc-live clean in.wav a.wav --force --preset {name}"));
        folder.ok(&format!("tdc-live clean in.wav b.wav --force {flags} && cmp a.wav b.wav"));
    }
    let report =
        folder.ok("tdc-live clean in.wav c.wav --preset transcribe --rate 32k --loudness -30").0;
    assert!(report.contains("-30.0 LUFS") && probe(&folder, "c.wav", "sample_rate") == "32000");
    folder.refuses("tdc-live clean in.wav d.wav --preset radio", &["podcast"]);
    folder.refuses("tdc-live clean in.wav d.wav --rate 100", &["4000"]);
}

#[test]
fn another_rate_keeps_the_sound_in_its_place_and_folds_nothing_down() {
    let folder = quick();
    folder.write_wav("tones.wav", &mix(&tone(1.0, 440.0, 0.3), &tone(1.0, 23_900.0, 0.3)));
    for rate in [8_000, 16_000, 44_100] {
        let flags = format!("--rate {rate} --estimator tracker --floor 0 --force");
        folder.ok(&format!("tdc-live clean tones.wav file.wav {flags}; tdc-live clean - pipe.wav {flags} < <(cat tones.wav)"));
        let (heard, turn) =
            (folder.read_wav("file.wav"), std::f32::consts::TAU * 440.0 / rate as f32);
        let meant: Vec<f32> = (0..rate).map(|at| 0.3 * (turn * at as f32).sin()).collect();
        assert!(
            heard.len() == rate && largest_difference(&heard, &folder.read_wav("pipe.wav")) < 1e-4
        );
        // It may be off by less than half a sample.
        let least_db = -20.0 * (turn / 2.0).log10();
        assert!(snr_db(&meant[200..rate - 200], &heard[200..rate - 200]) > least_db, "{rate} Hz");
    }
}
