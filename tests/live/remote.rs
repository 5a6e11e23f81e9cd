//! `status`, `set` and `service`.

use std::io::Write;
use std::os::unix::net::{UnixListener, UnixStream};

use tdc_testkit::folder::{Folder, program, wait_until};
use tdc_testkit::rig::{Rig, Server};
use tdc_testkit::sound::*;

#[test]
fn with_none_running_both_say_so() {
    let folder = Folder::new();
    for line in ["status", "status --json", "set --mute on"] {
        let output = folder.run(&format!("tdc-live {line}"));
        assert!(output.status.code() == Some(1) && output.stdout.is_empty());
        folder.refuses(&format!("tdc-live {line}"), &["no tdc-live is running"]);
    }
    folder.refuses("tdc-live set", &["--mute"]);
    folder.refuses("tdc-live set --mu 101", &["0 to 100"]);
    folder.ok("chmod 755 .home/tdc-live.control");
    folder.refuses("tdc-live status", &["yours alone"]);
}

#[test]
fn it_tells_how_it_is_and_a_mute_outlasts_sleep_and_another_microphone() {
    let rig = Rig::new(Server::PulseAudio);
    let program = rig.denoise("--virtual-mic");
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    let (status, text) = (rig.status(), rig.ok("tdc-live status").0);
    assert!(
        status["noise_removed_db"].as_f64() > Some(8.0) && status["delay_ms"].as_f64() > Some(15.0),
        "{status}"
    );
    for word in [
        "Desk-Microphone",
        "tdc_live",
        "listeners",
        "mu 1,",
        "learned",
        "floor -50 dB",
        "noise removed",
        "delay",
        "dropouts",
    ] {
        assert!(text.contains(word), "{text}");
    }
    assert_eq!(rig.ok("tdc-live set --mu 2 --mute toggle").0, "mu 2, bypass off, mute on\n");
    wait_until("it sleeps", || rig.status()["state"] == "asleep");
    rig.ok("pactl load-module module-remap-source source_name=other master=room.monitor");
    rig.set_default("source", "other");
    assert!(rig.listen("room", "tdc_live").iter().all(|x| *x == 0.0));
    assert_eq!(rig.status()["input"]["id"], "other");
    rig.ok("tdc-live set --mute toggle");
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));

    // Beside another that runs, the virtual microphone is the one meant.
    let _second = rig.start("tdc-live --demo --output none --duration 60", "second.log");
    wait_until("both run", || rig.ok("ls .home/tdc-live.control/*.sock").0.lines().count() == 2);
    assert_eq!(rig.status()["virtual_mic"], true);
    program.stop("KILL");
    assert_eq!(rig.status()["input"]["id"], "demo");
    assert_eq!(rig.status()["settings"]["floor_db"], -30.0);
}

#[test]
fn a_mute_never_waits_for_another_that_is_suspended_and_never_goes_to_the_wrong_one() {
    let rig = Rig::new(Server::PulseAudio);
    // It stands in for a suspended tdc-live, and shows whether that was asked anything.
    let sleeper = rig.start("bash -c 'echo $$ > pid; exec sleep 600'", "sleep.log");
    let plain = rig.denoise("--demo --output none --duration 600");
    wait_until("it has an id", || rig.run("test -s pid").status.success());
    sleeper.signal("STOP");
    let name = format!(".home/tdc-live.control/{}.sock", rig.ok("cat pid").0.trim());
    let other = UnixListener::bind(rig.path(&name)).unwrap();
    other.set_nonblocking(true).unwrap();
    let pid = rig.status()["pid"].clone();
    assert!(rig.ok("tdc-live set --mute on").0.contains("mute on"));
    rig.ok("tdc-live set --mute off");

    let microphone = rig.denoise("--virtual-mic");
    plain.signal("STOP");
    rig.ok("tdc-live set --mute on && pactl get-source-mute tdc_live | grep yes");
    assert!(other.accept().is_err());

    plain.signal("CONT");
    microphone.signal("STOP");
    rig.refuses("tdc-live set --mute toggle", &["does not answer"]);
    assert!(rig.ok(&format!("tdc-live status --pid {pid}")).0.contains("mute off"));
    microphone.signal("CONT");
    assert_eq!(rig.status()["settings"]["mute"], true);
}

#[test]
fn orders_make_no_click_and_abuse_of_the_socket_leaves_no_trace() {
    let rig = Rig::alone(Server::PulseAudio);
    rig.write_wav("tone.wav", &tone(60.0, 200.0, 0.3));
    let _player = rig.start("paplay --latency-msec=500 -d room tone.wav", ".home/paplay.log");
    wait_until("the tone is on", || power(&rig.hear("mic", 0.2)) > 0.04);
    let program = rig.denoise("--output none --record take.wav");
    let socket = rig.path(&format!(".home/tdc-live.control/{}.sock", rig.status()["pid"]));
    assert_eq!(rig.ok("stat -c %a .home/tdc-live.control{,/*}").0, "700\n600\n");

    let _silent: Vec<_> = (0..100).map(|_| UnixStream::connect(&socket).unwrap()).collect();
    let junk: [&[u8]; 8] = [
        b"\"Subscribe\"\n",
        b"\"Watch\"\n",
        b"{\"Change\":{\"changes\":[{\"Set\":[\"mu\",\"-1\"]}],\"speaker\":false,\"remembers\":true}}\n",
        b"\xFF\0\n",
        b"{\"mu\":-1}\n",
        b"{\"mute\":\"on\",\"x\":1}\n",
        b"{\"mute\":\"on\"",
        &[b'['; 100_000],
    ];
    for bytes in junk.into_iter().cycle().take(300) {
        let _ = UnixStream::connect(&socket).unwrap().write_all(bytes);
    }
    assert_eq!(rig.ok("tdc-live set --bypass on").0, "mu 1, bypass on, mute off\n");
    for order in ["--mute on", "--mute off", "--bypass toggle", "--mu 9", "--bypass toggle"] {
        let len = rig.read("take.wav").len();
        wait_until("more is recorded", || rig.read("take.wav").len() > len + 4 * frames(0.1));
        rig.ok(&format!("tdc-live set {order}"));
    }
    assert!(program.stop("INT").success() && !socket.exists());
    let take = &rig.read_wav("take.wav")[frames(0.1)..];
    let take = &take[..take.len() - frames(0.02)];
    let levels: Vec<f32> = take.chunks_exact(frames(0.02)).map(power).collect();
    assert!(levels.contains(&0.0) && levels.iter().any(|level| *level > 0.044));
    // The tone's own steepest step is 0.008.
    assert!(largest_difference(&take[1..], &take[..take.len() - 1]) < 0.01);
}

#[test]
fn the_service_installs_and_removes_itself() {
    let (folder, unit) = (Folder::new(), ".home/systemd/user/tdc-live.service");
    folder.write("bin/systemctl", "#!/bin/sh\necho \"$@\" >> calls\n");
    folder.write("my settings.toml", "mu = 2");
    folder.ok(&format!(
        "chmod +x bin/systemctl; mkdir '50% odd'; cp {} '50% odd'; ln -s '../50% odd/tdc-live' bin",
        program().display()
    ));
    let run = |words: &str| format!("PATH=$PWD/bin:$PATH tdc-live service {words}");
    folder.ok(&run("install --config 'my settings.toml'"));
    let here = folder.path("").canonicalize().unwrap();
    let start = format!(
        "ExecStart=\"{0}/50%% odd/tdc-live\" --config \"{0}/my settings.toml\" --virtual-mic --wait --quiet\n",
        here.display()
    );
    assert!(String::from_utf8(folder.read(unit)).unwrap().contains(&start));
    folder.ok(&run("install"));
    folder.ok(&run("uninstall"));
    let calls = String::from_utf8(folder.read("calls")).unwrap();
    assert!(
        calls.contains("--user enable tdc-live")
            && calls.contains("--user disable --now")
            && !folder.path(unit).exists()
    );
    assert!(folder.ok(&run("uninstall")).1.contains("nothing to remove"));

    folder.write(unit, "[Service]\nExecStart=/opt/tdc-live --virtual-mic --mu 3\n");
    for action in ["install", "uninstall"] {
        folder.refuses(&run(action), &["changed by hand", "--force"]);
    }
    folder.ok(&run("install --force"));
}
