//! Containers, codecs and channel counts, whole, cut and through a pipe, against ffmpeg's decode.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tdc_testkit::folder::Folder;
use tdc_testkit::sound::*;

use crate::{ALONE, decoded, probe, quick};

/// It changes no sample, so what comes out is what was read.
const COPY: &str = "clean --floor 0 --estimator tracker --channels linked --force";

/// The extension, the codec, the most channels, and the flags that write it.
const KINDS: [(&str, &str, usize, &str); 18] = [
    ("wav", "pcm_s24le", 8, ""),
    ("wav", "adpcm_ima_wav", 2, ""),
    ("aiff", "pcm_s16be", 8, ""),
    ("caf", "alac", 2, ""),
    ("flac", "flac", 8, ""),
    ("mp3", "libmp3lame", 2, ""),
    ("aac", "aac", 6, ""),
    ("m4a", "aac", 6, ""),
    ("m4a", "aac", 6, "-movflags faststart"),
    ("m4a", "alac", 6, ""),
    ("mp4", "aac", 2, "-movflags empty_moov -frag_duration 300000"),
    ("ogg", "libvorbis", 8, ""),
    ("oga", "flac", 8, ""),
    ("opus", "libopus", 2, ""),
    ("webm", "libopus", 2, ""),
    ("mka", "libvorbis", 8, ""),
    ("mka", "aac", 6, ""),
    ("ts", "ac3", 2, ""),
];

/// Writes `in.wav`, with a different glide in each channel, so that none can pass for another.
fn write_glides(folder: &Folder, channels: usize) {
    let glide = |n| format!("0.2*sin(2*PI*({}+9*t)*t)", 300 + 110 * n);
    let glides = (0..channels).map(glide).collect::<Vec<_>>().join("|");
    folder.ok(&format!("ffmpeg -v error -y -f lavfi -i 'aevalsrc={glides}:s=48000:d=2' in.wav"));
}

/// `out.wav` has all that ffmpeg finds in `name`, but for `slack` seconds at the end.
#[track_caller]
fn assert_same(folder: &Folder, name: &str, channels: usize, slack: f32, case: &str) {
    let (theirs, ours) = (decoded(folder, name), decoded(folder, "out.wav"));
    let len = theirs.len().saturating_sub(frames(slack) * channels);
    assert!(ours.len() >= len, "{case}: {} of {} samples", ours.len(), theirs.len());
    assert!(ours.len() <= theirs.len() + frames(2.0) * channels, "{case}");
    // A lead-in that ffmpeg's own decode leaves in may be gone from ours.
    let fit = |lead: usize| {
        let theirs = &theirs[(lead * channels).min(len)..len];
        if theirs.is_empty() { f32::INFINITY } else { snr_db(theirs, &ours[..theirs.len()]) }
    };
    assert!(fit(0).max(fit(1_024)) > 30.0, "{case}: {} dB", fit(0));
}

#[test]
fn every_kind_is_read_as_ffmpeg_reads_it_or_is_refused() {
    let (folder, mut random) = (quick(), ChaCha8Rng::seed_from_u64(1));
    for (kind, codec, most, flags) in KINDS {
        let counts = if codec == "libvorbis" {
            vec![3, 4, 5, 7, 8]
        } else {
            vec![random.random_range(1..=most)]
        };
        for channels in counts {
            let (name, case) = (
                format!("whole.{kind}"),
                format!("{channels} channels of {codec} in {kind} {flags}"),
            );
            write_glides(&folder, channels);
            folder.ok(&format!("ffmpeg -v error -y -i in.wav -c:a {codec} {flags} {name}"));
            for line in [
                format!("tdc-live {COPY} {name} out.wav"),
                format!("cat {name} | tdc-live {COPY} - out.wav"),
            ] {
                let said = folder.ok(&line).1;
                assert!(!said.contains("warning"), "{case}: {said}");
                assert_same(&folder, &name, channels, 0.05, &format!("{case}: {line}"));
            }
            // With no ffmpeg, it is read rightly or not at all.
            if folder.run(&format!("{ALONE} {COPY} {name} out.wav")).status.success() {
                assert_same(&folder, &name, channels, 0.05, &format!("{case}, alone"));
            }

            let (bytes, cut) = (folder.read(&name), format!("cut.{kind}"));
            folder.write(&cut, &bytes[..bytes.len() * random.random_range(70..95) / 100]);
            folder.write("out.wav", "old");
            if folder.run(&format!("tdc-live {COPY} {cut} out.wav")).status.success() {
                assert_same(&folder, &cut, channels, 0.15, &format!("{case}, cut"));
            } else {
                assert!(
                    folder.read("out.wav") == b"old" && decoded(&folder, &cut).is_empty(),
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn joined_wavs_come_whole_through_a_pipe() {
    let folder = quick();
    folder.ok(&format!("cat in.wav in.wav in.wav | tdc-live {COPY} - out.wav"));
    assert!(folder.read_wav("out.wav") == folder.read_wav("in.wav").repeat(3));
    let said = folder.ok(&format!("cat in.wav in.wav | tdc-live {COPY} - - | cat >piped.wav")).1;
    assert!(
        said.contains("stop early")
            && folder.read("piped.wav").len() == 2 * folder.read("in.wav").len() - 44
    );
}

#[test]
fn aac_that_changes_channels_or_rate_is_not_silenced() {
    let folder = quick();
    write_glides(&folder, 1);
    folder.ok("ffmpeg -v error -i in.wav first.aac -ac 2 a.aac -ar 24000 b.aac -ar 44100 c.aac");
    folder.ok("for part in a b c; do cat first.aac $part.aac >both-$part.aac; done");
    folder.ok("ffmpeg -v error -i both-a.aac -c copy both-a.m4a");
    for name in ["both-a.aac", "both-b.aac", "both-c.aac", "both-a.m4a"] {
        assert_eq!(folder.ok(&format!("tdc-live {COPY} {name} out.wav")).1, "");
        let out = folder.read_wav("out.wav");
        assert!(power(span(&out, 2.5, 3.9)) > 0.005, "{name}");
        assert!((frames(4.0)..frames(4.15)).contains(&out.len()), "{name}");
        for line in [format!("{ALONE} {COPY} {name}"), format!("cat {name} | {ALONE} {COPY} -")] {
            folder.refuses(&format!("{line} alone.wav"), &["change part-way", "install ffmpeg"]);
        }
    }
    assert!(!folder.path("alone.wav").exists());
}

#[test]
fn aacs_lead_in_is_dropped_however_the_file_gives_it() {
    let folder = quick();
    write_glides(&folder, 1);
    folder.ok(
        "ffmpeg -v error -i in.wav edited.m4a -avoid_negative_ts disabled -c:a aac early.mka \
         -use_editlist 0 -metadata comment=$(printf %0100d 0) tagged.m4a -output_ts_offset 1 -c:a aac late.mka",
    );
    // Apple's tag takes the place of the comment, whose boxes have as many bytes.
    let mut bytes = folder.read("tagged.m4a");
    let at = bytes.windows(4).position(|it| it == b"\xA9cmt").unwrap();
    let tag = format!(
        "----\0\0\0\x1Cmean\0\0\0\0com.apple.iTunes\0\0\0\x14name\0\0\0\0iTunSMPB\
         \0\0\0\x44data\0\0\0\x01\0\0\0\0{:52}",
        " 00000000 00000400 00000100 0000000000017700"
    );
    bytes[at..at + tag.len()].copy_from_slice(tag.as_bytes());
    folder.write("tagged.m4a", bytes);

    let input = folder.read_wav("in.wav");
    for name in ["edited.m4a", "tagged.m4a", "early.mka"] {
        assert_eq!(folder.ok(&format!("{ALONE} {COPY} {name} out.wav")).1, "");
        let out = folder.read_wav("out.wav");
        assert!(snr_db(&input, &out[..input.len()]) > 20.0, "{name}");
        // Matroska does not say where AAC ends.
        assert!(out.len() == input.len() || name == "early.mka", "{name}: {}", out.len());
    }
    folder.refuses(&format!("{ALONE} {COPY} late.mka out.wav"), &["AAC", "install ffmpeg"]);
}

#[test]
fn lossy_outputs_keep_every_channel_at_its_level_or_refuse() {
    let folder = quick();
    for channels in [3, 4, 6] {
        write_glides(&folder, channels);
        // As a field recorder writes them, with no speakers named.
        folder.ok("sox in.wav -t wavpcm plain.wav && mv plain.wav in.wav");
        for kind in ["opus", "m4a", "mp3", "ogg"] {
            let output = folder.run(&format!("tdc-live {COPY} in.wav out.{kind}"));
            if !output.status.success() {
                assert!(String::from_utf8_lossy(&output.stderr).contains("channels"), "{kind}");
                continue;
            }
            let all = decoded(&folder, &format!("out.{kind}"));
            assert_eq!(probe(&folder, &format!("out.{kind}"), "channels"), channels.to_string());
            for channel in 0..channels {
                let own: Vec<f32> = all[channel..].iter().step_by(channels).copied().collect();
                assert!(
                    (0.015..0.025).contains(&power(&own)),
                    "channel {channel} of {channels} in {kind}"
                );
            }
        }
    }
}

#[test]
fn chapters_subtitles_and_lip_sync_stay() {
    let folder = quick();
    let chapter =
        |n| format!("[CHAPTER]\nTIMEBASE=1/1\nSTART={n}\nEND={}\ntitle=Part {n}\n", n + 1);
    folder.write("chapters.txt", format!(";FFMETADATA1\n{}{}", chapter(0), chapter(1)));
    for (from, to) in [("m4a", "m4b"), ("mp3", "mp3")] {
        folder
            .ok(&format!("ffmpeg -v error -i in.wav -i chapters.txt -map_chapters 1 book.{from}"));
        folder.ok(&format!("tdc-live clean book.{from} out.{to}"));
        assert!(
            folder.ok(&format!("ffprobe -v error -show_chapters out.{to}")).0.contains("Part 1")
        );
    }
    let picture = "ffmpeg -v error -f lavfi -i testsrc=d=4:s=64x48:r=25";
    folder.write("words.srt", "1\n00:00:01,000 --> 00:00:02,000\nhello\n");
    folder.ok(&format!(
        "{picture} -i in.wav -i words.srt film.mkv && tdc-live clean film.mkv film.mp4"
    ));
    assert!(probe(&folder, "film.mp4", "codec_name").contains("mov_text"));

    write_glides(&folder, 1);
    folder.ok(&format!(
        "{picture} -itsoffset 1 -i in.wav -c:a ac3 late.mts && tdc-live {COPY} late.mts late.mp4"
    ));
    folder.ok("ffmpeg -v error -i late.mp4 -af aresample=async=1:first_pts=0 late.wav");
    let start = folder.read_wav("late.wav").iter().position(|x| x.abs() > 0.05).unwrap();
    assert!(start.abs_diff(frames(1.0)) < frames(0.02), "{start}");
}

#[test]
fn no_two_outputs_are_one_file_by_any_spelling_or_link() {
    let folder = quick();
    folder.write_wav("in.wav", &hiss(0.1, 0.1, 1));
    folder.ok("mkdir sub && ln -s . here && ln -s o.wav dangling.wav && ln -s ../dangling.wav sub/far.wav");
    let refuses = |flags: &str| {
        folder.refuses(&format!("tdc-live clean in.wav {flags} --force"), &["two names"]);
    };
    for name in
        ["./o.wav", "sub/../o.wav", "here/o.wav", "$PWD/o.wav", "dangling.wav", "sub/far.wav"]
    {
        refuses(&format!("o.wav --removed {name}"));
        refuses(&format!("{name} --removed o.wav"));
    }
    assert!(!folder.path("o.wav").exists());

    folder.ok("echo old >o.wav && ln o.wav hard.wav && ln -s o.wav plot.png");
    for flags in [
        "o.wav --removed hard.wav",
        "o.wav --plot plot.png",
        "b.wav --removed o.wav --plot plot.png",
    ] {
        refuses(flags);
    }
    folder.refuses(
        "tdc-live clean in.wav - --removed hard.wav --force >>o.wav",
        &["standard output"],
    );
    folder.refuses("tdc-live clean in.wav b.wav >>in.wav", &["is an input"]);
    assert_eq!(folder.read("o.wav"), b"old\n");

    // In a batch, the first output is whole before the second is begun.
    folder.ok("cp in.wav other.wav && ln -s in.wav sub/other.wav");
    folder.refuses("tdc-live clean in.wav other.wav --out-dir sub --force", &["two names"]);
    // A link that leads nowhere yet is written through, and stays.
    folder.ok("rm o.wav && tdc-live clean in.wav dangling.wav --force && test -L dangling.wav -a -s o.wav");
}

#[test]
fn no_output_is_an_input_of_any_kind_by_a_link() {
    let folder = quick();
    folder.ok(
        "cp in.wav side.wav && ln side.wav hard.wav && touch my.toml && ln -s my.toml soft.wav",
    );
    for flags in [
        "hard.wav --noise side.wav",
        "o.wav --echo-from side.wav --removed hard.wav",
        "soft.wav --config my.toml",
    ] {
        folder.refuses(&format!("tdc-live clean in.wav {flags} --force"), &["is an input"]);
    }
    assert!(folder.read("side.wav") == folder.read("in.wav") && folder.read("my.toml").is_empty());
}
