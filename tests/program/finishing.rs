//! From a raw recording to a finished one: channels, music, loudness, echo, and seeing what was done.

use tdc_testkit::folder::Folder;
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

use crate::{decoded, quick, with_speech};

fn write_stereo(folder: &Folder, name: &str, left: &[f32], right: &[f32]) {
    folder.write_wav("left.wav", left);
    folder.write_wav("right.wav", right);
    folder.ok(&format!("sox -M left.wav right.wav {name}"));
}

#[test]
fn one_person_a_channel_is_parted_and_a_stereo_image_is_not() {
    let folder = quick();
    let host = mix(&[MAN.speaking(4.0), silence(4.0)].concat(), &hiss(8.0, 0.002, 1));
    let guest = mix(&[silence(4.0), WOMAN.speaking(4.0)].concat(), &hiss(8.0, 0.01, 2));
    write_stereo(&folder, "interview.wav", &host, &guest);
    assert!(folder.ok("tdc-live clean interview.wav out.wav").1.contains("separately"));
    let right: Vec<f32> = decoded(&folder, "out.wav")[1..].iter().step_by(2).copied().collect();
    assert!(gain_db(&guest, &right, 1.0, 3.5) < -20.0);

    write_stereo(&folder, "image.wav", &host, &mix(&scaled(&host, 0.5), &hiss(8.0, 0.002, 3)));
    folder.ok("tdc-live clean image.wav auto.wav && tdc-live clean image.wav linked.wav --channels linked");
    assert!(folder.read("auto.wav") == folder.read("linked.wav"));
}

#[test]
fn an_intro_stays_and_the_talk_after_it_is_cleaned() {
    let folder = quick();
    let talk = [WOMAN.speaking(3.0), silence(1.5), MAN.speaking(3.5)].concat();
    let episode = [music(8.0), mix(&talk, &hiss(8.0, 0.01, 1))].concat();
    folder.write_wav("episode.wav", &episode);
    assert!(folder.ok("tdc-live clean episode.wav out.wav").1.contains("0:00"));
    let output = folder.read_wav("out.wav");
    assert!(
        gain_db(&episode, &output, 0.0, 7.5).abs() < 2.0
            && gain_db(&episode, &output, 11.5, 12.3) < -15.0
    );
    assert_eq!(folder.ok("tdc-live clean episode.wav all.wav --estimator learned").1, "");
}

#[test]
fn a_kept_stretch_is_untouched_and_what_was_removed_adds_up_to_the_input() {
    let folder = with_speech();
    folder.ok("tdc-live clean in.wav out.wav --keep 0:00-0:01 --removed noise.wav");
    let [input, output, noise] =
        ["in.wav", "out.wav", "noise.wav"].map(|name| folder.read_wav(name));
    assert!(span(&input, 0.0, 0.95) == span(&output, 0.0, 0.95) && input != output);
    assert!(largest_difference(&input, &mix(&output, &noise)) < 1e-4);
    folder.refuses("tdc-live clean in.wav other.wav --keep 5-2", &["--keep"]);
}

#[test]
fn the_report_names_a_hum_only_where_there_is_one() {
    let (folder, room) = (quick(), hiss(5.0, 0.001, 1));
    let talk = mix(&[silence(1.0), WOMAN.speaking(4.0)].concat(), &room);
    folder.write_wav("plain.wav", &talk);
    folder.write_wav("hum.wav", &mix(&talk, &mix(&tone(5.0, 50.0, 0.01), &tone(5.0, 150.0, 0.01))));
    let [plain, hum] =
        ["plain", "hum"].map(|it| folder.ok(&format!("tdc-live clean {it}.wav {it}.flac")).0);
    assert!(
        !plain.contains("cancelled") && hum.contains("; cancelled hum at 50 Hz\n"),
        "{plain}{hum}"
    );
}

#[test]
fn loudness_is_met_under_the_true_peak_by_ffmpegs_meter() {
    let folder = quick();
    folder.write_wav("talk.wav", &mix(&scaled(&MAN.speaking(6.0), 0.2), &hiss(6.0, 0.001, 1)));
    for (kind, lufs) in [("mp3 --bitrate 96", -16.0), ("wav", -23.0), ("opus", -14.0)] {
        let line = folder.ok(&format!("tdc-live clean talk.wav out.{kind} --loudness {lufs}")).0;
        assert!(
            line.contains("noise removed") && line.contains("LUFS") && line.contains("no clipping"),
            "{line}"
        );
        let name = kind.split(' ').next().unwrap();
        let log = folder.ok(&format!("ffmpeg -i out.{name} -af ebur128=peak=true -f null -")).1;
        let figure = |label| -> f32 {
            log.rsplit_once(label).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
        };
        assert!((figure(" I:") - lufs).abs() <= 0.5 && figure("Peak:") <= -1.0, "{kind}: {log}");
    }
}

#[test]
fn a_headerless_pipe_comes_back_as_it_went_in() {
    let folder = quick();
    folder.ok("tdc-live clean - out.wav <in.wav");
    folder.ok(
        "tail -c +45 in.wav | tdc-live clean - - --raw s16le --rate 48000 --channels 1 >out.raw",
    );
    let raw = folder.read("out.raw");
    assert!(
        raw.len() == folder.read("in.wav").len() - 44 && folder.read("out.wav").ends_with(&raw)
    );
    folder.refuses("tdc-live clean - - --raw s16le </dev/null", &["--rate"]);
}

#[test]
fn echo_from_takes_out_what_the_loudspeaker_played() {
    let (folder, played) =
        (with_speech(), [MAN.speaking(2.0), Voice { pitch: 150.0, ..MAN }.speaking(3.0)].concat());
    let heard =
        mix(&[silence(0.1), scaled(&played[..frames(4.9)], 0.5)].concat(), &hiss(5.0, 3e-4, 1));
    folder.write_wav("speaker.wav", &played);
    folder.write_wav("mic.wav", &heard);
    folder.ok("tdc-live clean mic.wav out.wav --echo-from speaker.wav");
    assert!(gain_db(&heard, &folder.read_wav("out.wav"), 3.0, 5.0) < -30.0);
}

#[test]
fn units_and_a_decimal_comma_are_understood_and_a_table_is_pointed_to_series() {
    let folder = quick();
    folder.ok("tdc-live clean in.wav a.wav --floor -40dB --mu 0,5 && tdc-live clean in.wav b.wav --floor -40 --mu 0.5");
    assert!(folder.read("a.wav") == folder.read("b.wav"));
    folder.write("run.csv", "time,volts\n0,1.5\n1,1.6\n");
    folder.refuses("tdc-live clean run.csv out.wav", &["tdc-live series"]);
}
