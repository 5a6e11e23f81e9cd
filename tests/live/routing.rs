//! Calls get the virtual microphone, and that gets the right real one, on both servers.

use tdc_testkit::folder::wait_until;
use tdc_testkit::rig::{Rig, Running, Server, on_both_servers};

fn call(rig: &Rig, name: &str, source: &str) -> Running {
    rig.start(&format!("parec -d {source} --client-name={name} > /dev/null"), "call.log")
}

#[track_caller]
fn await_source(rig: &Rig, name: &str, source: &str) {
    let own = format!("application.name = \"{name}\"");
    wait_until(&format!("{name} hears {source}"), || {
        rig.stream_of(&own).is_some_and(|it| it.1 == source)
    });
}

#[track_caller]
fn await_default(rig: &Rig, source: &str) {
    wait_until(source, || rig.ok("pactl get-default-source").0.trim() == source);
}

fn routing_brings_calls_now_and_later_and_its_end_puts_the_default_back(server: Server) {
    let rig = Rig::new(server);
    let program = rig.denoise("--virtual-mic");
    let _calls = [call(&rig, "Zoom", "mic"), call(&rig, "OBS", "speaker.monitor")];
    wait_until("it knows", || rig.status()["raw_listeners"] == serde_json::json!(["Zoom"]));
    assert!(rig.ok("tdc-live status").0.contains("not cleaned    Zoom"));

    assert!(rig.ok("tdc-live set --route on").0.contains("route on"));
    await_default(&rig, "tdc_live");
    await_source(&rig, "Zoom", "tdc_live");
    let _later = call(&rig, "Meet", "mic");
    await_source(&rig, "Meet", "tdc_live");
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    await_source(&rig, "OBS", "speaker.monitor");
    assert_eq!(rig.status()["raw_listeners"], serde_json::json!([]));

    // The server's own choice would be this one.
    rig.ok("pactl load-module module-remap-source source_name=other master=hdmi.monitor source_properties=priority.session=3000");
    assert!(program.stop("TERM").success());
    await_default(&rig, "mic");
    let _program = rig.denoise("--virtual-mic");
    await_default(&rig, "tdc_live");
    await_source(&rig, "Zoom", "tdc_live");
    rig.ok("tdc-live set --route off");
    await_default(&rig, "mic");
}

fn a_listener_comes_back_when_the_source_does_and_needs_no_file(server: Server) {
    let rig = Rig::new(server);
    rig.write(".home/.local/state/tdc-live", "");
    let _program = rig.denoise("--virtual-mic");
    let _calls = [call(&rig, "Zoom", "tdc_live"), call(&rig, "Raw", "mic")];
    wait_until("it is heard", || rig.status()["listener_names"][0] == "Zoom");
    let find = "pactl list short modules | grep '_name=tdc_live ' | cut -f1";
    let first = rig.ok(find).0;
    rig.ok(&format!("pactl unload-module {first}"));
    wait_until("it is back", || rig.run("pactl get-source-mute tdc_live").status.success());
    await_source(&rig, "Zoom", "tdc_live");
    await_source(&rig, "Raw", "mic");
}

/// PulseAudio refuses a source that is not there.
#[test]
fn a_call_that_asked_for_it_before_it_was_there_gets_it() {
    let rig = Rig::new(Server::PipeWire);
    let _call = call(&rig, "Zoom", "tdc_live");
    await_source(&rig, "Zoom", "mic");
    let _program = rig.denoise("--virtual-mic");
    await_source(&rig, "Zoom", "tdc_live");
}

fn a_headset_takes_over_while_the_virtual_microphone_is_the_default(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic");
    rig.set_default("source", "tdc_live");
    let _call = call(&rig, "Zoom", "tdc_live");
    let plug = "pactl load-module module-remap-source master=hdmi.monitor source_name";
    rig.ok(&format!("{plug}=headset source_properties=device.form_factor=headset"));
    wait_until("it takes over", || rig.status()["input"]["id"] == "headset");
    rig.ok(&format!("{plug}=camera source_properties=device.form_factor=webcam"));
    rig.assert_cleaned(&rig.listen("hdmi", "tdc_live"));
    assert_eq!(rig.status()["input"]["id"], "headset");
    rig.unload("source_name=headset");
    wait_until("it goes back", || rig.status()["input"]["id"] == "mic");
}

fn it_starts_without_opening_the_microphone(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic --verbose");
    assert!(rig.status()["state"] == "asleep" && !rig.log().contains("opened microphone"));
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    assert!(rig.log().contains("opened microphone"));
}

on_both_servers!(
    routing_brings_calls_now_and_later_and_its_end_puts_the_default_back,
    a_listener_comes_back_when_the_source_does_and_needs_no_file,
    a_headset_takes_over_while_the_virtual_microphone_is_the_default,
    it_starts_without_opening_the_microphone
);

#[test]
fn routing_needs_a_virtual_microphone() {
    let rig = Rig::new(Server::PulseAudio);
    rig.refuses("tdc-live --route on", &["--route", "--virtual-mic"]);
    let _program = rig.denoise("--output none");
    rig.refuses("tdc-live set --route on", &["--route", "--virtual-mic"]);
}

#[test]
fn the_service_leaves_the_work_to_one_that_runs_and_says_so() {
    let rig = Rig::new(Server::PulseAudio);
    let _program = rig.denoise("--virtual-mic");
    let other = format!("(process {})", rig.status()["pid"]);
    let said = rig.ok("tdc-live --virtual-mic --wait --quiet").1;
    assert!(said.contains(&other) && !said.contains("error"), "{said}");
    rig.write("bin/systemctl", "#!/bin/sh\n");
    let said = rig.ok("chmod +x bin/systemctl; PATH=$PWD/bin:$PATH tdc-live service install").1;
    assert!(said.contains(&other) && !said.contains("it is started"), "{said}");
}
