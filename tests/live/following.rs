//! Sleeping, and following the microphone, on both servers.

use tdc_testkit::folder::wait_until;
use tdc_testkit::rig::{Rig, Server, on_both_servers};
use tdc_testkit::sound::*;

fn add_headset(rig: &Rig) {
    rig.add_sink("mouth", "rate=16000 channels=1 format=s16le");
    rig.ok("pactl load-module module-remap-source source_name=headset master=mouth.monitor channels=1 source_properties=device.description=Headset");
}

fn stream(rig: &Rig) -> Option<(String, String)> {
    rig.stream_of("media.name = \"Microphone\"")
}

#[track_caller]
fn await_source(rig: &Rig, name: &str) {
    wait_until(&format!("it listens to {name}"), || {
        stream(rig).is_some_and(|(_, source)| source == name) && rig.status()["input"]["id"] == name
    });
}

fn sleeps_until_someone_listens(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic");
    for _ in 0..2 {
        wait_until("it sleeps", || rig.status()["state"] == "asleep" && stream(&rig).is_none());
        // Any other stream, even a corked one, would keep a desktop's microphone light on.
        wait_until("only the rig's own stream is left", || {
            rig.ok("pactl list short source-outputs").0.lines().count() == 1
        });
        wait_until("both ends suspend", || {
            let sources = rig.ok("pactl list short sources | grep -wE 'mic|tdc_live'").0;
            sources.matches("SUSPENDED").count() == 2
        });
        rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    }
    wait_until("nobody listens", || rig.status()["listeners"] == 0);
}

fn wakes_with_neither_the_last_call_nor_raw_noise(server: Server) {
    let rig = Rig::new(server);
    rig.write_wav("note.wav", &vowel(30.0, 150.0));
    rig.write_wav("fan.wav", &hiss(30.0, 0.01, 1));
    let _program = rig.denoise("--virtual-mic");
    let singer = rig.start("paplay --latency-msec=50 -d room note.wav", ".home/paplay.log");
    assert!(power(&rig.hear("tdc_live", 1.5)) > 1e-3);
    wait_until("it sleeps", || rig.status()["state"] == "asleep");
    drop(singer);
    let _fan = rig.start("paplay --latency-msec=50 -d room fan.wav", ".home/paplay.log");
    wait_until("the fan is on", || (5e-5..2e-4).contains(&power(&rig.hear("mic", 0.2))));
    let heard = rig.hear("tdc_live", 1.5);
    let loudest = heard.chunks(frames(0.01)).map(power).fold(0.0, f32::max);
    assert!(loudest > 0.0 && loudest < 2.5e-5, "{loudest}");
}

fn follows_the_default_the_user_and_an_unplugging(server: Server) {
    let rig = Rig::new(server);
    let program = rig.denoise("--virtual-mic --record take.wav");
    let _call = rig.start("parec -d tdc_live --latency-msec=50 > /dev/null", ".home/call.log");
    add_headset(&rig);
    rig.set_default("source", "headset");
    await_source(&rig, "headset");
    rig.assert_cleaned(&rig.listen("mouth", "tdc_live"));

    for unwanted in ["speaker.monitor", "tdc_live"] {
        rig.set_default("source", "headset");
        rig.set_default("source", unwanted);
        rig.hear("tdc_live", 0.5);
        await_source(&rig, "headset");
    }
    for source in ["mic", "headset"] {
        // PipeWire can drop the order if pactl hangs up first. Our stream must stay the same one.
        let order = format!("pactl move-source-output {} {source}", stream(&rig).unwrap().0);
        wait_until(&order, || {
            rig.ok(&order);
            stream(&rig).is_some_and(|(_, now)| now == source)
        });
        await_source(&rig, source);
    }
    rig.unload("source_name=headset");
    await_source(&rig, "mic");
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    wait_until("the call alone still listens", || rig.status()["listeners"] == 1);

    assert!(
        program.stop("INT").success() && rig.log().contains("now using microphone \"Headset\"")
    );
    let take = rig.read_wav("take.wav");
    let voiced = take.chunks(frames(0.05)).filter(|part| power(part) > 2e-3).count();
    assert!(voiced > 2 * 8 * 2, "{voiced} stretches of speech");
}

fn waits_for_a_named_microphone_and_takes_no_other(server: Server) {
    let rig = Rig::new(server);
    rig.refuses("tdc-live --virtual-mic --input headset", &["headset", "tdc-live devices"]);
    let _program = rig.denoise("--virtual-mic --input headset --wait");
    let _call = rig.start("parec -d tdc_live --latency-msec=50 > /dev/null", ".home/call.log");
    for _ in 0..2 {
        wait_until("it waits", || rig.status()["state"] == "waiting");
        assert!(stream(&rig).is_none());
        add_headset(&rig);
        await_source(&rig, "headset");
        rig.set_default("source", "headset");
        rig.set_default("source", "mic");
        rig.assert_cleaned(&rig.listen("mouth", "tdc_live"));
        rig.unload("source_name=headset");
        rig.unload("sink_name=mouth");
    }
}

fn keeps_its_speaker_when_defaults_change(server: Server) {
    let rig = Rig::new(server);
    rig.add_sink("headphones", "");
    rig.set_default("sink", "headphones");
    let _program = rig.denoise("--virtual-mic --output default");
    rig.set_default("sink", "speaker");
    rig.unload("sink_name=headphones");
    rig.await_log("waiting for it to return", 1);
    assert!(rig.listen("room", "speaker.monitor").iter().all(|x| *x == 0.0));
}

on_both_servers!(
    sleeps_until_someone_listens,
    wakes_with_neither_the_last_call_nor_raw_noise,
    follows_the_default_the_user_and_an_unplugging,
    waits_for_a_named_microphone_and_takes_no_other,
    keeps_its_speaker_when_defaults_change
);

#[test]
fn with_wait_it_outlasts_the_absence_of_a_server() {
    let mut rig = Rig::new(Server::PulseAudio);
    rig.kill_server();
    let _program = rig.start("tdc-live --virtual-mic --wait", "log");
    rig.await_log("waiting for one", 1);
    rig.restart();
    rig.await_log("Ctrl-C stops", 1);
    wait_until("it sleeps", || rig.status()["state"] == "asleep");
    rig.restart();
    wait_until("it is listed again", || rig.run("pactl get-source-mute tdc_live").status.success());
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
}

#[test]
fn a_howl_is_turned_down_and_explained() {
    let rig = Rig::new(Server::PulseAudio);
    // The speaker plays straight into the room, and the microphone adds 7 dB.
    rig.ok("pactl set-source-volume mic 130%");
    let _program = rig.denoise("--mu 0.5 --window 30 --output room");
    let heard = rig.listen("room", "mic");
    rig.await_log("howling", 1);
    assert!(power(&heard[heard.len() - frames(0.2)..]) < 1e-3);
}
