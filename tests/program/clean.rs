//! `tdc-live clean`: files, pipes, batches and pictures.

use std::io::{Read, Write};
use std::process::Stdio;

use tdc_live::{Denoiser, Settings};

use crate::with_speech;
use tdc_testkit::folder::Folder;
use tdc_testkit::sound::*;
use tdc_testkit::voices::WOMAN;

#[test]
fn a_pipe_gets_the_denoiser_with_its_delay_removed() {
    let folder = with_speech();
    assert_eq!(folder.ok("tdc-live clean - out.wav --quiet <in.wav"), Default::default());
    let mut expected = [folder.read_wav("in.wav"), silence(0.01)].concat();
    Denoiser::new(&Settings::default(), RATE).unwrap().process(&mut expected);
    assert!(
        largest_difference(&folder.read_wav("out.wav"), &expected[frames(0.01)..])
            <= 0.51 / 32_768.0
    );
}

#[test]
fn files_of_no_or_few_samples_work() {
    let folder = Folder::new();
    for len in [0, 1, 2, 479, 481] {
        folder.write_wav("in.wav", &hiss(0.1, 0.1, 1)[..len]);
        assert_eq!(folder.ok("tdc-live clean in.wav out.wav --plot out.png --force").1, "");
        assert_eq!(folder.read_wav("out.wav").len(), len);
    }
}

#[test]
fn nothing_is_overwritten_unless_forced_and_an_input_never() {
    let folder = with_speech();
    let input = folder.read("in.wav");
    folder.write("old.wav", "old");
    folder.ok("ln -s in.wav soft.wav && ln in.wav hard.wav");
    folder.refuses("tdc-live clean in.wav old.wav", &["old.wav", "--force"]);
    for output in ["in.wav", "./in.wav", "soft.wav", "hard.wav"] {
        folder.refuses(&format!("tdc-live clean in.wav {output} --force"), &["is an input"]);
    }
    folder.refuses("tdc-live clean - in.wav --force < in.wav", &["is an input"]);
    folder.refuses("tdc-live clean in.wav - >> in.wav", &["is an input"]);
    folder.refuses("tdc-live clean in.wav --out-dir . --force", &["is an input"]);
    folder.refuses("tdc-live clean in.wav out.xyz", &["out.xyz", ".wav"]);
    folder.refuses("tdc-live clean in.wav out.wav --plot out.jpg", &[".png"]);
    folder.refuses("tdc-live clean in.wav nowhere/out.wav", &["nowhere", "does not exist"]);
    assert!(folder.read("in.wav") == input && folder.read("old.wav") == b"old");
    folder.ok("tdc-live clean in.wav old.wav --force");
    assert_eq!(folder.read("old.wav").len(), input.len());
}

/// Sends `signal` once 180,000 bytes of in.wav have gone into the program, whose pipe stays open.
fn interrupted(folder: &Folder, arguments: &str, signal: &str) -> std::process::Output {
    let mut command = folder.command(&format!("exec tdc-live {arguments}"));
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so it is at work by the time this returns.
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&folder.read("in.wav")[..180_000]).unwrap();
    folder.ok(&format!("kill -{signal} {}", child.id()));
    child.wait_with_output().unwrap()
}

#[test]
fn ctrl_c_on_a_pipe_keeps_what_has_come() {
    let folder = with_speech();
    folder.ok("head -c 180000 in.wav | tdc-live clean - ended.wav");
    for (signal, name) in [("INT", "a.wav"), ("TERM", "b.flac"), ("INT", "c.mp3 --loudness -20")] {
        let output = interrupted(&folder, &format!("clean - {name}"), signal);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && said.contains("interrupted"), "{said}");
    }
    let ended = folder.read_wav("ended.wav");
    assert!(folder.read_wav("a.wav") == ended && crate::decoded(&folder, "b.flac") == ended);
    assert_eq!(crate::decoded(&folder, "c.mp3").len(), ended.len());

    // A terminal signals the recorder and ffmpeg too.
    let recorder = "ffmpeg -v quiet -re -f lavfi -i sine -f wav - | tee sent.wav";
    let line = format!(
        "set -m; {recorder} | tdc-live clean - take.opus & until [ $(wc -c <sent.wav) -gt 200000 ]; do sleep 0.1; done; kill -INT %1; wait $!; true"
    );
    folder.ok(&format!("touch sent.wav; {line}"));
    assert!(crate::decoded(&folder, "take.opus").len() > frames(2.0));
}

#[test]
fn a_failed_or_interrupted_run_leaves_nothing_and_harms_nothing() {
    let folder = with_speech();
    folder.write("old.wav", "old");
    folder
        .refuses("ulimit -f 50; tdc-live clean in.wav old.wav --force", &["cannot write old.wav"]);
    // FLAC's encoder lags, so it may fail during the cleaning or after it.
    folder.ok("tdc-live clean in.wav whole.flac");
    for most in [2_000, folder.read("whole.flac").len() - 1_000] {
        let line = format!("prlimit --fsize={most} tdc-live clean in.wav new.flac");
        folder.refuses(&line, &["cannot write new.flac", "disk full"]);
    }
    folder.ok("rm whole.flac");
    // Its reference never ends, so the file is still being cleaned when the signal comes.
    for signal in ["INT", "TERM", "KILL"] {
        let line = "clean in.wav old.wav --force --echo-from -";
        assert!(!interrupted(&folder, line, signal).status.success());
    }
    assert!(folder.names() == ["in.wav", "old.wav"] && folder.read("old.wav") == b"old");
}

#[test]
fn a_pipe_streams_with_only_the_filters_delay() {
    let folder = with_speech();
    folder.ok("tdc-live clean - out.wav <in.wav");
    let (input, expected) = (folder.read("in.wav"), folder.read("out.wav"));
    let mut child = folder
        .command("exec timeout 40 tdc-live clean - -")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut to, mut from, mut output) =
        (child.stdin.take().unwrap(), child.stdout.take().unwrap(), Vec::new());
    let mut sent = 0;
    for piece in input.chunks(3_001) {
        to.write_all(piece).unwrap();
        sent += piece.len();
        let due = sent / 2 * 2 - 2 * frames(0.01) - output.len();
        assert_eq!((&mut from).take(due as u64).read_to_end(&mut output).unwrap(), due);
    }
    drop(to);
    from.read_to_end(&mut output).unwrap();
    assert!(child.wait().unwrap().success() && output == expected);
}

#[test]
fn ffmpeg_pipes_work_and_a_closed_pipe_ends_quietly() {
    let folder = with_speech();
    folder.ok("tdc-live clean - out.wav <in.wav");
    folder.ok(
        "ffmpeg -v error -i in.wav -f wav - | tdc-live clean - - | ffmpeg -v error -i - piped.wav",
    );
    folder.ok("ffmpeg -v error -i in.wav -f flac - | tdc-live clean - - > redirected.wav");
    assert!(folder.read_wav("piped.wav") == folder.read_wav("out.wav"));
    assert!(folder.read_wav("redirected.wav") == folder.read_wav("out.wav"));
    assert_eq!(folder.ok("tdc-live clean in.wav - | head -c 4"), ("RIFF".into(), "".into()));
}

#[test]
fn a_noise_file_keeps_a_long_note() {
    let (folder, song) = (Folder::new(), vowel(5.0, 220.0));
    folder.write_wav("song.wav", &mix(&song, &hiss(5.0, 0.02, 1)));
    folder.write_wav("room.wav", &hiss(1.0, 0.02, 2));
    folder.write_wav("mute.wav", &silence(1.0));
    folder.ok("tdc-live clean song.wav out.wav --noise room.wav");
    assert!(snr_db(&song, &folder.read_wav("out.wav")) > 19.0);
    folder.refuses("tdc-live clean song.wav other.wav --noise mute.wav", &["mute.wav", "silent"]);
}

#[test]
fn a_batch_goes_on_past_a_bad_file_and_shares_no_output() {
    let folder = Folder::new();
    let inputs =
        [("a/take.wav", "take.wav"), ("b/Take.wav", "Take-3.wav"), ("take-2.wav", "take-2.wav")];
    for (index, (input, _)) in inputs.iter().enumerate() {
        folder.write_wav(input, &noisy_syllables(index));
    }
    folder.write("bad.wav", "not audio");
    folder.refuses(
        "tdc-live clean a/take.wav bad.wav b/Take.wav take-2.wav --out-dir out",
        &["bad.wav", "1 of 4"],
    );
    for (input, output) in inputs {
        folder.ok(&format!("tdc-live clean {input} one.wav --force"));
        assert!(folder.read(&format!("out/{output}")) == folder.read("one.wav"));
    }
    assert_eq!(folder.ok("ls -A out | wc -l").0.trim(), "3");
    folder.ok("tdc-live clean a/take.wav take-2.wav --out-dir out --force");
    folder.refuses("tdc-live clean a/take.wav b/Take.wav take-2.wav", &["--out-dir"]);
}

#[test]
fn the_picture_shows_a_darker_floor_after() {
    let folder = with_speech();
    folder.ok("tdc-live clean in.wav out.wav --plot both.png");
    let pixels = folder.run("ffmpeg -v error -i both.png -pix_fmt gray -f rawvideo -").stdout;
    let brightness = |top: usize| {
        (top..top + 100)
            .flat_map(|y| &pixels[y * 1200..][300..900])
            .map(|x| u32::from(*x))
            .sum::<u32>()
    };
    assert!(pixels.len() == 1200 * 720 && 4 * brightness(440) < 3 * brightness(80));
}

#[test]
fn a_files_first_moments_are_cleaned_as_well_as_the_rest() {
    let folder = Folder::new();
    // It starts in the middle of a word, and the same word comes again after four seconds.
    let voice = span(&syllables(7), 0.6, 2.6).repeat(3);
    folder.write_wav("in.wav", &mix(&voice, &hiss(6.0, 0.03, 1)));
    for estimator in ["tracker", "learned"] {
        folder.ok(&format!("tdc-live clean in.wav out.wav --force --estimator {estimator}"));
        let out = folder.read_wav("out.wav");
        let [first, later] =
            [0.0, 4.0].map(|at| snr_db(span(&voice, at, at + 0.6), span(&out, at, at + 0.6)));
        assert!(first > later - 1.5, "{estimator}: {first} against {later}");
    }
}

#[test]
fn a_file_with_no_voice_gets_the_tracker_and_a_note() {
    let folder = Folder::new();
    let beeps = [silence(0.5), tone(0.3, 2_500.0, 0.2)].concat().repeat(6);
    let beeps = mix(&beeps, &hiss(4.8, 0.01, 1));
    folder.write_wav("beeps.wav", &beeps);
    assert!(folder.ok("tdc-live clean beeps.wav out.wav").1.contains("no voice"));
    assert_eq!(folder.ok("tdc-live clean beeps.wav tracked.wav --estimator tracker").1, "");
    assert!(folder.read("out.wav") == folder.read("tracked.wav"));
    for voice in [[beeps, WOMAN.speaking(2.0)].concat(), [silence(1.0), vowel(5.0, 140.0)].concat()]
    {
        folder.write_wav("voice.wav", &mix(&voice, &hiss(7.0, 0.003, 2)));
        assert_eq!(folder.ok("tdc-live clean voice.wav out.wav --force").1, "");
    }
}

#[test]
fn music_keeps_its_level() {
    let folder = Folder::new();
    let chord = |root: f32| {
        let partials =
            [1.0, 1.26, 1.5].into_iter().flat_map(|note| (1..7).map(move |n| (note, n as f32)));
        let sound = partials
            .fold(silence(0.5), |sum, (note, n)| mix(&sum, &tone(0.5, root * note * n, 0.1 / n)));
        sound.into_iter().zip(0..).map(|(x, at)| x * (-6.0 * at as f32 / RATE as f32).exp())
    };
    let music = [220.0, 294.0, 330.0, 247.0].repeat(4).into_iter().flat_map(chord);
    let music =
        mix(&silence(0.5).into_iter().chain(music).collect::<Vec<_>>(), &hiss(8.5, 0.003, 1));
    folder.write_wav("music.wav", &music);
    folder.ok("tdc-live clean music.wav out.wav");
    assert!(gain_db(&music, &folder.read_wav("out.wav"), 0.5, 8.5) > -2.0);
}
