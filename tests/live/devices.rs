//! From microphone to speaker and WAV, on PulseAudio.

use tdc_testkit::folder::wait_until;
use tdc_testkit::rig::{Rig, Server};
use tdc_testkit::sound::*;

fn rig() -> Rig {
    Rig::new(Server::PulseAudio)
}

fn recorded_seconds(rig: &Rig) -> f32 {
    (rig.read("take.wav").len() - 44) as f32 / 2.0 / RATE as f32
}

/// The recording holds what `clean` makes of the speech, with no sample missing.
#[track_caller]
fn assert_recording_is_whole(rig: &Rig) {
    let (take, speech) = (rig.read_wav("take.wav"), syllables(8));
    let likeness = |at: &usize| {
        span(&speech, 0.5, 1.3)
            .iter()
            .zip(&take[at + frames(0.5)..])
            .map(|(a, b)| a * b)
            .sum::<f32>()
    };
    let first_word = |samples: &[f32]| samples.iter().position(|x| x.abs() > 0.05).unwrap();
    let onset = first_word(&take) - first_word(&speech);
    let start = (onset.saturating_sub(500)..onset + 500)
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .unwrap();
    let snr = snr_db(&speech, &take[start..start + speech.len()]);
    assert!(snr > snr_db(&speech, &rig.read_wav("speech.wav")) + 4.0, "{snr} dB");
}

#[test]
fn speech_reaches_the_speaker_and_the_recording_cleaned() {
    for (signal, server) in [("INT", Server::PulseAudio), ("TERM", Server::PipeWire)] {
        let rig = Rig::alone(server);
        let program = rig.denoise("--mu 0.5 --window 30 --record take.wav");
        rig.assert_cleaned(&rig.listen("room", "speaker.monitor"));
        assert!(program.stop(signal).success());
        assert_recording_is_whole(&rig);
        assert!(
            ["time ", "noise removed", "delay about", "dropouts"]
                .iter()
                .all(|word| rig.log().contains(word))
        );
        assert!(!rig.log().contains('\x1B'));
    }
}

#[test]
fn it_works_through_alsa_in_floats_and_integers() {
    let integers =
        "type linear slave { pcm { type mmap_emul slave.pcm { type pulse } } format S16_LE }";
    for device in ["type pulse", integers] {
        let rig = rig();

        rig.write(".home/alsa.conf", format!("pcm.!default {{ {device} }}"));
        let program = rig.denoise("--input alsa:default --output alsa:default --buffer 60");
        rig.assert_cleaned(&rig.listen("room", "speaker.monitor"));
        assert!(program.stop("INT").success());
    }
}

#[test]
fn devices_are_listed_and_found_by_part_of_their_name() {
    let rig = rig();
    let list = rig.ok("tdc-live devices").0;
    let defaults: Vec<&str> = list.lines().filter(|line| line.contains("(default)")).collect();
    assert!(
        defaults.len() == 2
            && defaults[0].contains("Desk-Microphone")
            && defaults[1].contains("Test-speaker"),
        "{list}"
    );
    assert!(
        rig.ok("tdc-live --input desk --output SPEAK --duration 0.2").1.contains("Desk-Microphone")
    );
    rig.refuses("tdc-live --output test-", &["more than one", "room", "speaker"]);
    rig.refuses("tdc-live --input speaker.monitor", &["feed itself"]);
    rig.unload("source_name=mic");
    rig.set_default("source", "speaker.monitor");
    rig.refuses("tdc-live", &["no microphone", "--demo"]);
}

#[test]
fn microphone_and_speaker_may_differ_in_rate_format_and_channels() {
    let rig = rig();
    rig.add_sink("interface", "rate=96000 channels=4 format=s24le channel_map=aux0,aux1,aux2,aux3");
    rig.ok("pactl load-module module-remap-sink sink_name=third master=interface channels=1 channel_map=mono master_channel_map=aux2 remix=no");
    rig.add_sink("headset", "rate=44100 channels=2 format=s16le");
    let _program = rig.denoise("--input interface.monitor --output headset");
    rig.assert_cleaned(&rig.listen("third", "headset.monitor"));
}

#[test]
fn a_stall_and_a_lost_speaker_cost_the_recording_nothing() {
    let rig = Rig::alone(Server::PulseAudio);
    let program = rig.denoise("--record take.wav");
    wait_until("it plays", || recorded_seconds(&rig) > 0.7);
    std::thread::scope(|scope| {
        scope.spawn(|| rig.listen("room", "mic"));
        wait_until("speech has begun", || recorded_seconds(&rig) > 2.0);
        program.signal("STOP");
        std::thread::sleep(std::time::Duration::from_secs(1));
        program.signal("CONT");
        wait_until("it has caught up", || recorded_seconds(&rig) > 3.7);
        rig.unload("sink_name=speaker");
    });
    rig.await_log("waiting for it to return", 1);
    rig.add_sink("speaker", "");
    rig.await_log("is back", 1);
    rig.assert_cleaned(&rig.listen("room", "speaker.monitor"));
    assert!(program.stop("INT").success() && !rig.log().contains("dropouts 0"));
    assert_recording_is_whole(&rig);
}

#[test]
fn it_waits_for_an_unplugged_microphone_and_a_restarted_server() {
    for server in [Server::PulseAudio, Server::PipeWire] {
        let mut rig = Rig::new(server);
        let program = rig.denoise("--record take.wav");
        rig.unload("source_name=mic");
        rig.await_log("waiting for it to return", 1);
        rig.plug_microphone();
        rig.await_log("is back", 1);
        rig.kill_server();
        rig.await_log("waiting for it to return", 3);
        rig.restart();
        rig.await_log("is back", 3);
        rig.assert_cleaned(&rig.listen("room", "speaker.monitor"));
        rig.kill_server();
        assert!(program.stop("INT").success());
        rig.assert_cleaned(&rig.read_wav("take.wav"));
    }
}

#[test]
fn a_suspended_microphone_is_reported_and_resumed() {
    let rig = rig();
    let _program = rig.denoise("--output none");
    rig.ok("pactl suspend-sink room 1");
    rig.await_log("stopped responding", 1);
    rig.ok("pactl suspend-sink room 0");
    rig.await_log("is back", 1);
}

#[test]
fn after_kill_9_the_recording_opens() {
    let rig = Rig::alone(Server::PulseAudio);
    let program = rig.denoise("--output none --record take.wav");
    rig.listen("room", "mic");
    program.stop("KILL");
    assert_recording_is_whole(&rig);
}
