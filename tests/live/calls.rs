//! A call on a laptop: echo, the other side, and the faults that lose a voice or leak sound.

use tdc_testkit::folder::{Folder, wait_until};
use tdc_testkit::rig::{Rig, Server, on_both_servers};
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

/// The level of the loudest 20 ms, since one loud block is a leak.
fn loud_db(samples: &[f32]) -> f32 {
    10.0 * samples.chunks_exact(frames(0.02)).map(power).fold(1e-20, f32::max).log10()
}

/// The microphone `mic` then hears the speaker itself, with no delay.
fn wire_the_microphone_to_the_speaker(rig: &Rig) {
    rig.unload("source_name=mic");
    rig.ok(
        "pactl load-module module-remap-source source_name=mic master=speaker.monitor channels=1",
    );
    rig.set_default("source", "mic");
}

#[track_caller]
fn assert_echo_is_gone(rig: &Rig) {
    let far = far_talker(9);
    rig.write_wav("speech.wav", &far);
    // A buffer that no busy machine underruns, since each underrun moves the echo.
    let _program = rig.denoise("--virtual-mic --buffer 60");
    let heard = rig.listen("speaker", "tdc_live");
    let (fall, status) = (loud_db(&far) - loud_db(&heard[frames(6.0)..]), rig.status());
    assert!(fall > 30.0 && status["echo_removed_db"].is_number(), "{fall} dB: {status}");
    assert!(rig.ok("tdc-live status").0.contains("reference      speaker \"Test-speaker\""));
    assert!(rig.ok("cat .home/.local/state/tdc-live/echoes").0.contains("\tmic\tspeaker"));
}

fn takes_the_speakers_echo_out_of_the_call(server: Server) {
    let rig = Rig::alone(server);
    // The microphone hears the speaker through a pipe. The silence that goes first keeps that from running dry.
    let air = "cat <(head -c 19200 /dev/zero) <(parec -d speaker.monitor $S --latency-msec=20) | pacat -d room $S --latency-msec=150";
    let _air = rig.start(&format!("env S='--rate=48000 --channels=1' bash -c '{air}'"), "air.log");
    assert_echo_is_gone(&rig);
}

fn takes_out_an_echo_that_has_no_delay(server: Server) {
    let rig = Rig::alone(server);
    wire_the_microphone_to_the_speaker(&rig);
    assert_echo_is_gone(&rig);
}

fn says_so_when_there_is_no_reference(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic --input speaker.monitor");
    for text in [rig.log(), rig.ok("tdc-live status").0] {
        assert!(
            text.contains("echo is not cancelled: cannot open") && !text.contains("no echo found"),
            "{text}"
        );
    }
}

fn lets_no_other_sound_into_the_call(server: Server) {
    let rig = Rig::new(server);
    let sinks = || rig.ok("pactl list short sinks | cut -f2").0;
    let (before, _program) = (sinks(), rig.denoise("--virtual-mic --echo off"));
    assert_eq!((sinks(), rig.ok("pactl get-default-sink").0), (before, "speaker\n".into()));
    let _music = rig.start("paplay --raw --latency-msec=100 /dev/urandom", "music.log");
    let _aimed = rig.start("paplay --raw --channels=1 -d tdc_live /dev/urandom", "aimed.log");
    wait_until("it plays", || loud_db(&rig.hear("speaker.monitor", 0.2)) > -30.0);
    assert!(loud_db(&rig.hear("tdc_live", 1.5)) < -100.0);
}

fn is_not_silenced_by_a_mute_that_the_server_remembers(server: Server) {
    let rig = Rig::new(server);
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
    let _music = rig.start("paplay --raw --latency-msec=100 /dev/urandom", "music.log");
    wait_until("it plays", || loud_db(&rig.hear("speaker.monitor", 0.2)) > -30.0);
    for module in ["source_name=mic", "sink_name=room", "sink_name=hdmi", "sink_name=speaker"] {
        rig.unload(module);
    }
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
    takes_out_an_echo_that_has_no_delay,
    says_so_when_there_is_no_reference,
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
fn status_names_a_hum() {
    let rig = Rig::new(Server::PulseAudio);
    rig.write_wav("hum.wav", &mix(&tone(30.0, 120.0, 0.01), &hiss(30.0, 0.001, 1)));
    let _program = rig.denoise("--mu 0.5 --window 30");
    assert!(rig.status()["tones"].is_null());
    let _room = rig.start("paplay -d room hum.wav", ".home/room.log");
    wait_until("it is named", || rig.ok("tdc-live status").0.contains("hum at 60 Hz"));
}

/// What `check` found, by its name.
fn finding(report: &str, name: &str) -> String {
    report.lines().find_map(|line| line.strip_prefix(name)).expect(report).trim().into()
}

#[test]
fn check_measures_the_demo() {
    let report = Folder::new().ok("tdc-live check --demo").0;
    let removed_db: f32 =
        finding(&report, "noise removed").split(' ').next().unwrap().parse().unwrap();
    assert!(finding(&report, "level").starts_with("good: speech") && removed_db > 15.0, "{report}");
    assert_eq!(finding(&report, "clipping"), "none");
    assert_eq!(finding(&report, "echo"), "not tested, since there is no speaker");
}

fn check_finds_an_echo_only_where_there_is_one(server: Server) {
    // One server is tried with headphones, and the other with a speaker that plays into the room.
    let (output, echo) = match server {
        Server::PulseAudio => ("room", "the microphone hears the speaker"),
        Server::PipeWire => ("speaker", "none: "),
    };
    let rig = Rig::alone(server);
    rig.write_wav("speech.wav", &far_talker(4));
    let _talk = rig.start("paplay --latency-msec=200 -d room speech.wav", ".home/paplay.log");
    let report = rig.ok(&format!("tdc-live check --output {output}")).0;
    assert!(finding(&report, "echo").starts_with(echo), "{report}");
}

on_both_servers!(check_finds_an_echo_only_where_there_is_one);
