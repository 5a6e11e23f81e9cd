//! What `clean` tells programs, and the shape of what it writes for them.

use serde_json::Value;
use tdc_testkit::sound::*;

use crate::{decoded, probe, quick};

fn lines(bytes: &[u8]) -> Vec<Value> {
    serde_json::Deserializer::from_slice(bytes).into_iter().map(Result::unwrap).collect()
}

#[test]
fn json_has_a_line_for_each_file_and_the_counts_are_true() {
    let folder = quick();
    let again = "tdc-live clean takes --out-dir out --skip-existing --json";
    folder.ok(&format!("mkdir takes && cp in.wav takes/a.wav && cp in.wav takes/b.wav && {again}"));
    let done =
        folder.run(&format!("cp in.wav 'takes/c \"1\".wav' && echo no >takes/d.wav && {again}"));
    let mut all = lines(&done.stdout);
    all.sort_by_key(|it| it["input"].as_str().map(str::to_owned));
    let [a, _, c, d] = &all[..] else { panic!("{all:?}") };
    assert!(a["skipped"] == true && d["error"].is_string() && c["output"] == "out/c \"1\".wav");
    assert!(c["seconds"] == 2.0 && c["noise_removed_db"].as_f64() > Some(12.0), "{c}");
    let said = String::from_utf8(done.stderr).unwrap();
    assert!(
        said.contains("1 of 4 files failed") && said.contains("other 3 are in out, 2 of them"),
        "{said}"
    );

    let failed = lines(&folder.run("tdc-live clean in.wav out.doc --json").stdout);
    assert!(failed.len() == 1 && failed[0]["error"].as_str().unwrap().contains("out.doc"));
    folder.refuses("tdc-live clean in.wav - --json", &["standard output"]);
}

#[test]
fn for_a_recogniser_it_writes_mono_at_16_bits_and_no_channel_cancels_another() {
    let folder = quick();
    folder.ok("sox in.wav -b 24 opposed.wav remix 1 1v-1 && sox in.wav -b 24 right.wav remix 0 1");
    folder.ok("tdc-live clean opposed.wav a.wav --preset transcribe");
    assert_eq!(probe(&folder, "a.wav", "sample_rate,channels,bits_per_sample"), "16000,1,16");
    folder.ok("tdc-live clean opposed.wav b.wav --preset transcribe --channels linked --bits 32");
    assert_eq!(probe(&folder, "b.wav", "codec_name,channels"), "pcm_f32le,2");

    folder.ok("tdc-live clean in.wav plain.wav");
    for (name, share) in [("opposed", 1.0), ("right", 0.5)] {
        folder.ok(&format!("tdc-live clean {name}.wav c.flac --mono --force"));
        let (meant, mixed) =
            (scaled(&folder.read_wav("plain.wav"), share), decoded(&folder, "c.flac"));
        assert!(snr_db(&meant, &mixed).max(snr_db(&meant, &scaled(&mixed, -1.0))) > 30.0, "{name}");
    }
    folder.ok("tdc-live clean opposed.wav d.mp3 --preset transcribe");
    folder.refuses("tdc-live clean in.wav e.mp3 --bits 16", &["--bits"]);
}

#[test]
fn a_folder_of_videos_stays_videos_and_a_turn_is_kept_or_noted() {
    let folder = quick();
    let film = "ffmpeg -v error -f lavfi -i color=s=32x16:d=2 -i in.wav";
    folder.ok(&format!("mkdir all && {film} all/a.mp4 && {film} all/b.avi && cp in.wav all/c.wav"));
    folder.ok("tdc-live clean all --out-dir out --preset video");
    assert_eq!(folder.ok("ls out").0, "a.mp4\nb.mkv\nc.wav\n");
    assert!(
        ["out/a.mp4", "out/b.mkv"]
            .iter()
            .all(|it| probe(&folder, it, "codec_type").contains("video"))
    );

    folder.ok("ffmpeg -v error -display_rotation 90 -i all/a.mp4 -c copy up.mp4 || ffmpeg -v error -i all/a.mp4 -c copy -metadata:s:v rotate=90 up.mp4");
    let said = folder.ok("tdc-live clean up.mp4 up.mkv").1;
    let is_kept = folder.ok("ffprobe -v error -show_streams up.mkv").0.contains("rotation=");
    assert!(is_kept != said.contains("turn"), "{said}");
}
