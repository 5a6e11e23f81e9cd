//! A call on a laptop: echo, the other side, and the faults that lose a voice or leak sound.

use tdc_testkit::folder::{Folder, wait_until};
use tdc_testkit::rig::{Rig, Server, on_both_servers};
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

/// The level that a tenth of all short stretches exceed, so that a gap on a busy machine does not count.
fn loud_db(samples: &[f32]) -> f32 {
    let mut all: Vec<f32> = samples.chunks_exact(frames(0.02)).map(power).collect();
    all.sort_by(f32::total_cmp);
    10.0 * (all[all.len() * 9 / 10] + 1e-20).log10()
}

fn takes_the_speakers_echo_out_of_the_call(server: Server) {
    let rig = Rig::new(server);
    let far = far_talker(14);
    rig.write_wav("speech.wav", &far);
    // The microphone hears the speaker itself, through a pipe that holds 100 ms.
    let _air = rig.start("bash -c 'exec pacat -d room --latency-msec=100 < <(parec -d speaker.monitor --latency-msec=20)'", "air.log");
    let _program = rig.denoise("--virtual-mic");
    let mut falls = Vec::new();
    // An underrun in that pipe moves the echo, so a busy machine gets more than one call.
    let is_gone = (0..3).any(|_| {
        let heard = rig.listen("speaker", "tdc_live");
        let fall = loud_db(&far) - loud_db(&heard[heard.len() / 2..]);
        falls.push(fall);
        fall > 30.0 && rig.status()["echo_removed_db"].is_number()
    });
    assert!(is_gone, "{falls:?} dB: {}", rig.status());
}

fn cleans_the_other_side_and_never_feeds_itself(server: Server) {
    let rig = Rig::new(server);
    // PipeWire adds 3 dB where it mixes stereo down for a mono speaker.
    rig.add_sink("pair", "rate=48000 channels=2 format=float32le");
    rig.set_default("sink", "pair");
    let program = rig.denoise("--virtual-speaker --virtual-mic");
    rig.set_default("sink", "tdc_live_speaker");
    let both = "parec -d pair.monitor --format=float32le --rate=48000 --channels=2 --latency-msec=50 > heard.raw";
    let heard = rig.listen_with("tdc_live_speaker", both);
    for side in [0, 1] {
        rig.assert_cleaned(&heard[side..].iter().step_by(2).copied().collect::<Vec<_>>());
    }
    assert_eq!(rig.status()["virtual_speaker"]["id"], "pair");
    assert!(program.stop("TERM").success());
    assert!(!rig.ok("pactl list short modules; pactl list short sinks").0.contains("tdc_live"));
}

fn lets_no_other_sound_into_the_call(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic --echo off");
    rig.ok("pactl set-default-sink tdc_live_feed");
    wait_until("the default is a real speaker", || {
        !rig.ok("pactl get-default-sink").0.contains("tdc_live")
    });
    rig.ok("tdc-live set --mute on");
    assert!(loud_db(&rig.listen("tdc_live_feed", "tdc_live")) < -100.0);
}

fn is_not_silenced_by_a_mute_that_the_server_remembers(server: Server) {
    let rig = Rig::new(server);
    if server == Server::PulseAudio {
        rig.ok("pactl load-module module-stream-restore");
    }
    let program = rig.denoise("");
    rig.ok("pactl set-sink-input-mute $(pactl list short sink-inputs | cut -f1) 1");
    assert!(program.stop("TERM").success());
    let _program = rig.denoise("--virtual-mic");
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
}

fn keeps_a_voice_whose_channels_are_opposed(server: Server) {
    let rig = Rig::new(server);
    rig.add_sink("pair", "rate=48000 channels=2 format=float32le");
    rig.ok(
        "pactl load-module module-remap-source source_name=stereo master=pair.monitor channels=2",
    );
    rig.ok("mv speech.wav one.wav && sox -M one.wav -v -1 one.wav speech.wav");
    let _program = rig.denoise("--input stereo");
    let heard = rig.listen("pair", "speaker.monitor");
    rig.ok("mv one.wav speech.wav");
    rig.assert_cleaned(&heard);
}

fn does_not_stay_at_a_headsets_rate(server: Server) {
    let rig = Rig::new(server);
    rig.add_sink("mouth", "rate=16000 channels=1 format=s16le");
    rig.ok("pactl load-module module-remap-source source_name=headset master=mouth.monitor rate=16000 channels=1");
    rig.set_default("source", "headset");
    let _program = rig.denoise("--virtual-mic --floor 0");
    rig.set_default("source", "mic");
    rig.write_wav("speech.wav", &tone(3.0, 12_000.0, 0.1));
    assert!(loud_db(&rig.listen("room", "tdc_live")) > -26.0);
}

fn does_not_take_a_filter_on_itself_for_a_microphone(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic");
    rig.ok("pactl load-module module-remap-source source_name=filtered master=tdc_live channels=1");
    rig.set_default("source", "filtered");
    rig.assert_cleaned(&rig.listen("room", "filtered"));
    assert_eq!(rig.status()["input"]["id"], "mic");
}

fn takes_back_a_preferred_microphone(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic");
    let plug = "pactl load-module module-remap-source source_name=headset master=room.monitor";
    let uses = |id: &str| {
        wait_until(id, || {
            !rig.hear("tdc_live", 0.3).is_empty() && rig.status()["input"]["id"] == id
        })
    };
    rig.ok(plug);
    rig.set_default("source", "headset");
    uses("headset");
    rig.set_default("source", "tdc_live");
    rig.unload("source_name=headset");
    uses("mic");
    rig.ok(plug);
    uses("headset");
}

fn lets_no_other_sound_into_the_call_when_the_last_speaker_goes(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic --echo off");
    rig.ok("tdc-live set --mute on");
    let _music = rig.start("paplay --raw --latency-msec=100 /dev/urandom", "music.log");
    wait_until("it plays", || loud_db(&rig.hear("speaker.monitor", 0.2)) > -30.0);
    rig.unload("sink_name=room");
    rig.unload("sink_name=speaker");
    assert!(rig.hear("tdc_live", 2.0).iter().all(|sample| *sample == 0.0), "{}", rig.log());
}

/// Not on PipeWire, whose PulseAudio server in 0.3.65 stopped answering with such a client.
#[test]
fn it_sleeps_through_a_level_meter() {
    let rig = Rig::new(Server::PulseAudio);
    let _program = rig.denoise("--virtual-mic");
    wait_until("it sleeps", || rig.status()["state"] == "asleep");
    let _meter = rig
        .start("parec -d tdc_live --property=stream.monitor=true --latency-msec=50", "meter.raw");
    wait_until("the meter is there", || {
        rig.ok("pactl list source-outputs").0.contains("stream.monitor")
    });
    // Ten times as long as waking takes.
    std::thread::sleep(std::time::Duration::from_millis(1_500));
    assert_eq!(rig.status()["state"], "asleep");
}

on_both_servers!(
    lets_no_other_sound_into_the_call_when_the_last_speaker_goes,
    takes_the_speakers_echo_out_of_the_call,
    cleans_the_other_side_and_never_feeds_itself,
    lets_no_other_sound_into_the_call,
    is_not_silenced_by_a_mute_that_the_server_remembers,
    keeps_a_voice_whose_channels_are_opposed,
    does_not_stay_at_a_headsets_rate,
    does_not_take_a_filter_on_itself_for_a_microphone,
    takes_back_a_preferred_microphone
);

#[test]
fn a_microphone_of_zeros_is_named_once_and_fails_the_check() {
    let rig = Rig::new(Server::PulseAudio);
    let _program = rig.denoise("--output none --record take.wav");
    rig.await_log("only zeros", 1);
    rig.refuses("tdc-live check", &["no signal", "muted"]);
    assert_eq!(rig.log().matches("only zeros").count(), 1);
}

#[test]
fn check_says_what_it_found() {
    let found = Folder::new().ok("tdc-live check --demo").0;
    assert!(
        ["good: speech", "dB between words", "echo"].iter().all(|words| found.contains(words)),
        "{found}"
    );
}
