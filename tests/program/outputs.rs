//! The output follows its name, and gives back all that the input held beside its sound.

use crate::{ALONE, decoded, probe, quick};
use tdc_testkit::folder::{Folder, wait_until};
use tdc_testkit::sound::*;

const PICTURE: &str = "-f lavfi -i testsrc=d=3:s=64x48:r=25";

fn tags(folder: &Folder, name: &str) -> String {
    let line =
        format!("ffprobe -v error -show_entries format_tags:stream_tags -of default=nw=1 {name}");
    folder.ok(&line).0.to_lowercase()
}

#[test]
fn each_kind_of_sound_file_is_written_with_its_tags() {
    let folder = quick();
    let kinds = [
        ("wav", "pcm_s16le"),
        ("flac", "flac"),
        ("mp3", "mp3"),
        ("m4a", "aac"),
        ("opus", "opus"),
        ("ogg", "vorbis"),
    ];
    folder.ok("tdc-live clean in.wav expected.wav");
    let expected = folder.read_wav("expected.wav");
    for (index, (kind, codec)) in kinds.into_iter().enumerate() {
        folder.ok(&format!("ffmpeg -v error -i in.wav -metadata 'title=-i café=1' -metadata artist=Us tagged.{kind}"));
        folder.ok(&format!("tdc-live clean in.wav out.{kind}"));
        assert_eq!(probe(&folder, &format!("out.{kind}"), "codec_name"), codec);
        let ours = decoded(&folder, &format!("out.{kind}"));
        assert!(snr_db(&expected, &ours[..expected.len()]) > 15.0, "{kind}");
        for other in [kind, kinds[(index + 1) % kinds.len()].0] {
            folder.ok(&format!("tdc-live clean tagged.{kind} copy.{other} --force"));
            let tags = tags(&folder, &format!("copy.{other}"));
            assert!(
                tags.contains("title=-i café=1\n") && tags.contains("artist=us\n"),
                "{kind} to {other}: {tags}"
            );
        }
    }
    assert!(decoded(&folder, "out.flac") == expected);
    folder.ok(&format!("{ALONE} clean in.wav alone.flac"));
    folder.refuses(&format!("{ALONE} clean in.wav alone.mp3"), &["install ffmpeg", ".flac"]);
    folder.refuses("tdc-live clean in.wav other.flac --format wav", &["disagree"]);
    folder.ok("tdc-live clean in.wav - --format flac | cat >piped.flac");
    assert!(decoded(&folder, "piped.flac") == expected);
}

#[test]
fn flac_keeps_depth_channels_and_cover() {
    let folder = quick();
    folder.ok(&format!("ffmpeg -v error -i in.wav {PICTURE} -map 0 -map 1 -frames:v 1 -c:v png -f image2 -an cover.png"));
    folder.ok("ffmpeg -v error -i in.wav -i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic -ac 6 -sample_fmt s32 in.flac");
    folder.ok("tdc-live clean in.flac out.flac && tdc-live clean in.flac out.wav");
    assert!(folder.ok("tdc-live clean in.flac out.mp3").1.contains("mixed down"));
    assert!(decoded(&folder, "out.flac") == decoded(&folder, "out.wav"));
    for name in ["out.flac", "out.mp3"] {
        let cover =
            folder.run(&format!("ffmpeg -v error -i {name} -an -c copy -f image2pipe -")).stdout;
        assert!(cover == folder.read("cover.png"), "{name}");
    }
}

#[test]
fn a_broadcast_wavs_time_reference_survives_a_trip_through_flac() {
    let folder = quick();
    folder
        .ok("ffmpeg -v error -i in.wav -write_bext 1 -metadata time_reference=172800000 field.wav");
    folder.ok("tdc-live clean field.wav a.wav && tdc-live clean a.wav b.flac && tdc-live clean b.flac c.wav");
    for name in ["a.wav", "b.flac", "c.wav"] {
        assert!(tags(&folder, name).contains("time_reference=172800000"), "{name}");
    }
}

/// When the sound first gets loud, in seconds after the first picture.
fn onset(folder: &Folder, name: &str, track: usize) -> f64 {
    let first = |stream: &str| -> f64 {
        let line = format!(
            "ffprobe -v error -select_streams {stream} -show_entries frame=pts_time -of csv=p=0 {name}"
        );
        folder.ok(&line).0.split([',', '\n']).next().unwrap().parse().unwrap()
    };
    let samples = decoded(folder, &format!("{name} -map 0:a:{track}"));
    let loud = samples.iter().position(|sample| sample.abs() > 0.1).unwrap();
    first(&format!("a:{track}")) + loud as f64 / f64::from(RATE) - first("v")
}

#[test]
fn a_video_keeps_its_picture_and_other_tracks_and_stays_in_step() {
    let folder = quick();
    folder.write_wav(
        "in.wav",
        &mix(&[silence(1.0), vowel(1.0, 140.0)].concat(), &hiss(2.0, 0.005, 1)),
    );
    for (kind, codecs) in [
        ("mp4", "-c:a aac"),
        ("mov", "-c:a pcm_s16le"),
        ("mkv", "-c:a aac"),
        ("webm", "-c:v libvpx"),
    ] {
        for late in [0.0, 0.5] {
            let (input, output) = (format!("in.{kind}"), format!("out.{kind}"));
            folder.ok(&format!(
                "ffmpeg -v error -y {PICTURE} -f lavfi -i sine=d=2:r=48000 -itsoffset {late} -i in.wav -map 0 -map 1 -map 2 \
                 {codecs} -metadata title=Talk -metadata:s:a:1 language=fin {input}"
            ));
            folder.ok(&format!(
                "tdc-live clean {input} {output} --track 2 --estimator tracker --force"
            ));
            for stream in ["0:v", "0:a:0"] {
                let sum = |name| {
                    folder
                        .ok(&format!("ffmpeg -v error -i {name} -map {stream} -c copy -f md5 -"))
                        .0
                };
                assert_eq!(sum(&input), sum(&output), "{kind} {stream}");
            }
            let shift = onset(&folder, &output, 1) - onset(&folder, &input, 1);
            assert!(shift.abs() < 0.003, "{kind} late by {late}: {shift}");
            let tags = tags(&folder, &output);
            assert!(tags.contains("title=talk") && tags.contains("language=fin"), "{tags}");
            let cleaned = decoded(&folder, &format!("{output} -map 0:a:1"));
            assert!(power(span(&cleaned, 0.6, 0.9)) < 0.005_f32.powi(2) / 10.0);
        }
    }
}

#[test]
fn no_name_becomes_an_option_a_pattern_or_an_address() {
    let folder = quick();
    folder.ok("ffmpeg -v error -i in.wav -c:a wmav2 a.wma");
    for name in
        ["-y", "concat:a.wma|a.wma", "pipe:1", "a%03d", "x\n  Stream #0:0: Audio: y", "$(z) 'é'"]
    {
        folder.write(&format!("{name}.wma"), folder.read("a.wma"));
        let mut command = folder.command("tdc-live clean -- \"$NAME.wma\" \"$NAME.mp3\"");
        let output = command.env("NAME", name).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{name}: {output:?}");
        assert!(folder.read(&format!("{name}.mp3")).len() > 5_000);
    }
    folder.write("list.wma", "ffconcat version 1.0\nfile a.wma\n");
    folder.write(
        "list.m3u8",
        "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\na.wma\n#EXT-X-ENDLIST\n",
    );
    for name in ["list.wma", "list.m3u8"] {
        folder.refuses(&format!("tdc-live clean {name} out.wav"), &["playlist"]);
    }
}

#[test]
fn when_ffmpeg_fails_or_either_is_killed_nothing_is_left() {
    use std::io::Write;
    let folder = quick();
    folder.refuses("ulimit -f 4; tdc-live clean in.wav out.mp3", &["out.mp3", "ffmpeg"]);
    for victim in ["$(cat /proc/$ID/task/$ID/children)", "$ID"] {
        let mut command = folder.command("exec tdc-live clean - out.m4a 2>/dev/null");
        let mut child = command.stdin(std::process::Stdio::piped()).spawn().unwrap();
        let (mut pipe, id) = (child.stdin.take().unwrap(), child.id());
        pipe.write_all(&folder.read("in.wav")[..180_000]).unwrap();
        wait_until("it is killed", || {
            folder.run(&format!("ID={id}; kill -KILL {victim}")).status.success()
        });
        drop(pipe);
        assert!(!child.wait().unwrap().success());
    }
    assert_eq!(folder.names(), ["in.wav"]);
}

#[test]
fn a_folder_keeps_its_shape_and_can_be_taken_up_again() {
    let folder = quick();
    for name in ["tree/a.wav", "tree/day 2/deep/b.WAV", "tree/.hidden/c.wav"] {
        folder.write_wav(name, &noisy_syllables(1));
    }
    folder.write("tree/notes.txt", "words");
    folder.ok(&format!(
        "ffmpeg -v error -i tree/a.wav tree/d.flac && ffmpeg -v error {PICTURE} tree/mute.mp4"
    ));
    let listing =
        |name: &str| folder.ok(&format!("cd {name} && find . -type f | sort | tr '\\n' ' '")).0;
    assert!(
        folder.ok("tdc-live clean tree --out-dir same --format same").1.contains("2 passed over")
    );
    assert_eq!(listing("same"), "./a.wav ./d.flac ./day 2/deep/b.wav ");

    let line = "tdc-live clean tree/ --out-dir tree/out --format flac";
    folder.ok(line);
    folder.refuses(line, &["already exists"]);
    folder.ok("rm tree/out/a.flac && printf kept >>tree/out/d.flac");
    assert!(folder.ok(&format!("{line} --skip-existing")).1.contains("2 skipped"));
    assert_eq!(listing("tree/out"), "./a.flac ./d.flac ./day 2/deep/b.flac ");
    assert!(folder.read("tree/out/d.flac").ends_with(b"kept"));
    folder.refuses("tdc-live clean tree out.wav", &["folder", "--out-dir"]);
    folder.refuses("tdc-live clean tree --out-dir tree", &["another folder"]);
}
