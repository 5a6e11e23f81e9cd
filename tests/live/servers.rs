//! Finding the server, and agreeing with servers and services newer or odder than ours.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use tdc_testkit::folder::{Folder, wait_until};
use tdc_testkit::rig::{Rig, Server};

type Script = Arc<dyn Fn(&mut Vec<u8>) + Send + Sync>;

/// Stands between the program and the rig's server, and rewrites commands in both directions.
fn scripted(rig: &Rig, script: impl Fn(&mut Vec<u8>) + Send + Sync + 'static) -> String {
    fn relay(mut from: UnixStream, mut to: UnixStream, script: Script) -> std::io::Result<()> {
        let mut pass = || -> std::io::Result<()> {
            loop {
                let mut head = [0; 20];
                from.read_exact(&mut head)?;
                let mut body = vec![0; u32::from_be_bytes(*head.first_chunk().unwrap()) as usize];
                from.read_exact(&mut body)?;
                if head[4..8] == [0xFF; 4] {
                    script(&mut body);
                }
                to.write_all(&[&(body.len() as u32).to_be_bytes(), &head[4..], &body].concat())?;
            }
        };
        let _ = pass();
        to.shutdown(std::net::Shutdown::Both)
    }
    let (path, real) = (rig.path(".home/scripted"), rig.path(".home/pulse/native"));
    let (listener, script): (_, Script) = (UnixListener::bind(&path).unwrap(), Arc::new(script));
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let Ok(server) = UnixStream::connect(&real) else { return };
            rustix::net::sockopt::set_socket_passcred(&server, true).unwrap();
            let back = (server.try_clone().unwrap(), client.try_clone().unwrap());
            for (from, to) in [(client, server), back] {
                let script = Arc::clone(&script);
                thread::spawn(move || relay(from, to, script));
            }
        }
    });
    format!("env PULSE_SERVER=unix:{} tdc-live", path.display())
}

/// Returns how often `old` was there. A 0xEE in it stands for any byte.
fn replace(bytes: &mut Vec<u8>, old: &[u8], new: &[u8]) -> usize {
    let fits =
        |run: &[u8]| run.iter().zip(old).all(|(byte, wanted)| byte == wanted || *wanted == 0xEE);
    let places: Vec<usize> =
        (0..bytes.windows(old.len()).len()).filter(|at| fits(&bytes[*at..])).collect();
    places.iter().rev().for_each(|at| drop(bytes.splice(*at..at + old.len(), new.iter().copied())));
    places.len()
}

/// A node's base volume, state, volume steps, card, and ports, of which it has none.
const PORTLESS: &[u8] = b"V\0\x01\0\0L\0\0\0\xEEL\xEE\xEE\xEE\xEEL\xFF\xFF\xFF\xFFL\0\0\0\0N";

#[test]
fn a_truehd_sink_and_a_node_in_error_do_not_hide_the_server() {
    let (rig, rewritten) = (Rig::new(Server::PulseAudio), Arc::new(Mutex::new([0; 2])));
    let counts = Arc::clone(&rewritten);
    let program = scripted(&rig, move |packet| {
        let in_error = b"V\0\x01\0\0L\xFF\xFF\xFF\xFFL\0\0\0\0L\xFF\xFF\xFF\xFFL\0\0\0\0N";
        if replace(packet, PORTLESS, in_error) > 0 {
            let mut counts = counts.lock().unwrap();
            counts[0] += replace(packet, b"NB\x01fB\x01PN", b"NB\x02fB\x07PNfB\x08PN");
            counts[1] += 1;
        }
    });
    assert!(rig.ok(&format!("{program} devices")).0.contains("Desk-Microphone (default)"));
    assert!(rewritten.lock().unwrap().iter().all(|count| *count > 0));
    let _program = rig.start(&program, "log");
    rig.await_log("Ctrl-C stops", 1);
    rig.assert_cleaned(&rig.listen("room", "speaker.monitor"));
}

#[test]
fn pulling_the_headphones_plug_does_not_turn_it_to_the_loudspeakers() {
    let (rig, plugged) = (Rig::new(Server::PulseAudio), Arc::new(AtomicBool::new(true)));
    let is_plugged = Arc::clone(&plugged);
    let program = scripted(&rig, move |packet| {
        let port = |name: &str, kind: u8| {
            [b"t", name.as_bytes(), b"\0NL\0\0\0\x01L\0\0\0\0NL\0\0\0", &[kind]].concat()
        };
        let active: &[u8] = if is_plugged.load(Relaxed) { b"tjack\0" } else { b"tinside\0" };
        let start = b"V\0\x01\0\0L\0\0\0\0L\0\0\0\0L\xFF\xFF\xFF\xFFL\0\0\0\x02";
        replace(
            packet,
            PORTLESS,
            &[&start[..], &port("jack", 3), &port("inside", 2), active].concat(),
        );
    });
    let _program = rig.start(&program, "log");
    rig.await_log("Ctrl-C stops", 1);
    plugged.store(false, Relaxed);
    rig.ok("pactl set-sink-volume speaker 99%");
    rig.await_log("waiting for it to return", 1);
    assert!(rig.listen("room", "speaker.monitor").iter().all(|x| *x == 0.0));
    plugged.store(true, Relaxed);
    rig.await_log("is back", 1);
}

#[test]
fn on_pipewire_only_listed_arguments_are_given() {
    // Those of module-null-sink, in PipeWire's source after 1.6.
    let listed = "sink_name sink_properties format rate channels channel_map";
    let (rig, given) = (Rig::new(Server::PipeWire), Arc::new(Mutex::new(Vec::new())));
    let seen = Arc::clone(&given);
    let program = scripted(&rig, move |packet| {
        const LOAD_MODULE: &[u8] = b"L\0\0\0\x33";
        if packet.starts_with(LOAD_MODULE) {
            let text = String::from_utf8_lossy(packet).rsplit_once("\0t").unwrap().1.to_owned();
            let words = text.split('\'').step_by(2).flat_map(str::split_whitespace);
            seen.lock()
                .unwrap()
                .extend(words.filter_map(|word| Some(word.split_once('=')?.0.to_owned())));
        }
    });
    let _program = rig.start(&format!("{program} --virtual-mic --virtual-speaker"), "log");
    rig.await_log("Ctrl-C stops", 1);
    let given = given.lock().unwrap().clone();
    assert!(
        given.len() > 8 && given.iter().all(|key| listed.split(' ').any(|it| it == key)),
        "{given:?}"
    );
}

#[test]
fn it_finds_the_server_as_libpulse_does() {
    let rig = Rig::new(Server::PulseAudio);
    let socket = rig.path(".home/pulse/native").display().to_string();
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    rig.ok(&format!("pactl load-module module-native-protocol-tcp listen=127.0.0.1 port={port}"));
    let finds = |setting: &str| {
        rig.ok(&format!("env -u PULSE_SERVER XDG_RUNTIME_DIR=/none {setting} tdc-live devices"))
            .0
            .contains("Desk")
    };
    assert!(
        !finds("") && finds("XDG_RUNTIME_DIR=$HOME") && finds("PULSE_RUNTIME_PATH=$HOME/pulse")
    );
    assert!(finds(&format!("PULSE_SERVER='/none {{'$(uname -n)'}}unix:{socket}'")));
    assert!(!finds(&format!("PULSE_SERVER={{elsewhere}}unix:{socket}")));
    assert!(finds(&format!("PULSE_SERVER=tcp:127.0.0.1:{port}")));
    rig.write(
        ".home/.config/pulse/client.conf",
        format!("; default-server = no\ndefault-server = unix:{socket} # ours\n"),
    );
    assert!(finds("") && !finds("PULSE_SERVER=/none"));
    rig.write(".home/.config/pulse/client.conf.d/later.conf", "default-server=/none");
    assert!(!finds(""));
}

#[test]
fn a_broken_asoundrc_is_no_panic() {
    let folder = Folder::new();
    folder.write(".home/alsa.conf", "pcm.!default { type");
    assert!(folder.ok("tdc-live devices").0.contains("none found"));
    folder.refuses("tdc-live", &["no microphone"]);
}

#[test]
fn refused_by_the_kernel_it_asks_realtimekit_for_each_audio_thread() {
    let rig = Rig::new(Server::PulseAudio);
    let address = format!("unix:path={}", rig.path(".home/system-bus").display());
    let _bus = rig.start(&format!("dbus-daemon --session --address={address}"), ".home/bus.log");
    wait_until("the bus is up", || rig.path(".home/system-bus").exists());
    let mut kit = dbus::channel::Channel::open_private(&address).unwrap();
    kit.register().unwrap();
    let kit = dbus::blocking::Connection::from(kit);
    kit.request_name("org.freedesktop.RealtimeKit1", false, false, true).unwrap();

    let as_a_user = "ulimit -r 0; [ $UID != 0 ] || set -- setpriv --bounding-set -sys_nice";
    rig.write(
        "run.sh",
        format!("{as_a_user}; DBUS_SYSTEM_BUS_ADDRESS={address} exec \"$@\" tdc-live"),
    );
    let _program = rig.start("bash run.sh", "log");
    let (mut threads, mut is_granted, mut last) = (Vec::new(), true, 0);
    wait_until("both threads are asked for", || {
        let Some(call) = kit.channel().blocking_pop_message(Duration::from_millis(100)).unwrap()
        else {
            return false;
        };
        let reply = match call.member().as_deref() {
            Some("MakeThreadRealtime") => {
                let (id, priority) = call.read2::<u64, u32>().unwrap();
                assert!(priority < 5, "PulseAudio's own threads must come first");
                is_granted &= rig.run(&format!("chrt -f -p {priority} {id}")).status.success();
                last = id;
                let name = std::fs::read_to_string(format!("/proc/{id}/comm"));
                threads.push(name.unwrap().trim().to_owned());
                call.method_return()
            }
            _ => return false,
        };
        kit.channel().send(reply).unwrap();
        kit.channel().flush();
        threads.len() == 2
    });
    threads.sort();
    assert_eq!(threads, ["capture", "worker"]);
    wait_until("it knows", || rig.status()["real_time_priority"] == is_granted);
    // As after a suspend.
    rig.ok(&format!("chrt -o -p 0 {last}"));
    assert_eq!(rig.status()["real_time_priority"], false);
}
