//! `--virtual-speaker` plays where the user hears, on both servers.

use tdc_testkit::folder::wait_until;
use tdc_testkit::rig::{Rig, Server, on_both_servers};
use tdc_testkit::sound::*;

const STEREO: &str = "rate=48000 channels=2 format=float32le";

#[track_caller]
fn await_speaker(rig: &Rig, id: &str) {
    wait_until(&format!("it plays on {id}"), || rig.status()["virtual_speaker"]["id"] == id);
}

fn is_heard_on(rig: &Rig, id: &str) -> bool {
    let _player = rig.start("paplay --latency-msec=100 speech.wav", ".home/paplay.log");
    power(&rig.hear(&format!("{id}.monitor"), 2.0)) > 1e-4
}

fn cleans_the_other_side_and_never_feeds_itself(server: Server) {
    let rig = Rig::new(server);
    // PipeWire adds 3 dB where it mixes stereo down for a mono speaker.
    rig.add_sink("pair", STEREO);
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

fn finds_the_last_real_default_after_a_stop_or_a_crash(server: Server) {
    let rig = Rig::new(server);
    let mut program = rig.denoise("--virtual-speaker");
    rig.set_default("sink", "tdc_live_speaker");
    for signal in ["TERM", "KILL"] {
        program.stop(signal);
        if signal == "TERM" {
            wait_until("the desktop is heard", || {
                rig.ok("pactl get-default-sink").0 == "speaker\n"
            });
        }
        program = rig.denoise("--virtual-speaker");
        assert_eq!(rig.ok("pactl get-default-sink").0, "tdc_live_speaker\n");
        assert!(is_heard_on(&rig, "speaker"), "{}", rig.log());
    }
}

fn follows_headphones_but_not_a_lesser_output(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-speaker");
    rig.set_default("sink", "tdc_live_speaker");
    rig.ok("pactl load-module module-null-sink sink_name=phones sink_properties=device.form_factor=headphone");
    await_speaker(&rig, "phones");
    rig.add_sink("television", STEREO);
    assert!(is_heard_on(&rig, "phones"), "{}", rig.log());
    rig.unload("sink_name=phones");
    await_speaker(&rig, "speaker");
}

fn with_nothing_remembered_takes_the_servers_priority(server: Server) {
    let rig = Rig::new(server);
    // In one word, since the two servers quote a list differently.
    let properties = if server == Server::PipeWire {
        "priority.session=1009"
    } else {
        "device.form_factor=speaker"
    };
    rig.ok(&format!(
        "pactl load-module module-null-sink sink_name=inside sink_properties={properties}"
    ));
    let mut program = rig.denoise("--virtual-speaker");
    for signal in ["TERM", "KILL"] {
        rig.set_default("sink", "tdc_live_speaker");
        program.stop(signal);
        // After a stop the earlier default is back.
        let is_earlier = signal == "TERM";
        rig.ok("rm -r .home/.local/state/tdc-live");
        program = rig.denoise("--virtual-speaker");
        assert_eq!(
            rig.status()["virtual_speaker"]["id"],
            if is_earlier { "speaker" } else { "inside" }
        );
    }
}

fn any_start_clears_a_dead_one_but_not_a_living_one(server: Server) {
    let rig = Rig::new(server);
    let (program, other) =
        (rig.denoise("--virtual-speaker"), "tdc-live --output none --duration 0.1");
    rig.set_default("sink", "tdc_live_speaker");
    rig.ok(other);
    assert_eq!(rig.ok("pactl get-default-sink").0, "tdc_live_speaker\n");
    program.stop("KILL");
    assert!(rig.ok(other).1.contains("removed the virtual speaker"));
    wait_until("the speaker is the default", || rig.ok("pactl get-default-sink").0 == "speaker\n");
    assert!(!rig.ok("pactl list short sinks").0.contains("tdc_live"));
}

on_both_servers!(
    cleans_the_other_side_and_never_feeds_itself,
    finds_the_last_real_default_after_a_stop_or_a_crash,
    follows_headphones_but_not_a_lesser_output,
    with_nothing_remembered_takes_the_servers_priority,
    any_start_clears_a_dead_one_but_not_a_living_one
);
