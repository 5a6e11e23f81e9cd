//! `--echo-from`, with tracks as two recorders leave them.

use tdc_testkit::folder::Folder;
use tdc_testkit::sound::*;
use tdc_testkit::voices::far_talker;

/// Cleans the echo of `played` by the `reference`. Returns its gain from 2 to 4 s, and what was said.
fn cleaned(played: &[f32], reference: &[f32], filter: &str) -> (f32, String) {
    let folder = Folder::new();
    let heard = mix(&[silence(0.1), scaled(played, 0.5)].concat(), &hiss(6.0, 3e-4, 1));
    folder.write_wav("mic.wav", &heard);
    folder.write_wav("played.wav", reference);
    folder.ok(&format!("ffmpeg -v error -i played.wav -af '{filter}' speaker.wav"));
    let said = folder.ok("tdc-live clean mic.wav out.wav --echo-from speaker.wav --quality fast").1;
    (gain_db(&heard, &folder.read_wav("out.wav"), 2.0, 4.0), said)
}

#[test]
fn echo_from_takes_out_what_the_loudspeaker_played() {
    let played = far_talker(6);
    for filter in ["anull", "pan=stereo|c0=c0|c1=-1*c0,aresample=44100"] {
        let (gain, said) = cleaned(&played, &played, filter);
        assert!(gain < -30.0, "{filter}: {gain} dB");
        assert!(!said.contains("speaker.wav"), "{said}");
    }
}

#[test]
fn tracks_that_were_started_apart_are_lined_up() {
    let played = far_talker(6);
    let early = [&silence(9.0), &played[..]].concat();
    for (reference, words) in
        [(&early[..], "9.0 s earlier"), (span(&played, 1.5, 6.0), "1.5 s later")]
    {
        let (gain, said) = cleaned(&played, reference, "anull");
        assert!(gain < -30.0, "{words}: {gain} dB");
        assert!(said.contains(words) && !said.contains("ends early"), "{said}");
    }
}

#[test]
fn a_reference_that_ends_early_or_has_no_echo_is_named() {
    let played = far_talker(6);
    let said = cleaned(&played, span(&played, 0.0, 4.0), "aresample=16000").1;
    assert!(said.contains("speaker.wav ends early, at 0:04.0"), "{said}");
    let said = cleaned(&played, &hiss(6.0, 0.05, 9), "anull").1;
    assert!(said.contains("no echo"), "{said}");
}
