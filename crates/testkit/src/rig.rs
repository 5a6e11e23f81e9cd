//! A private sound server with a microphone `mic`, fed from the sink `room`, and a sink `speaker`.
//!
//! Like a desktop's, it remembers defaults and mutes, suspends idle devices, and lists an unused `hdmi` first.

use std::any::Any;
use std::fs::File;
use std::ops::Deref;
use std::process::{Child, ExitStatus};
use std::sync::{PoisonError, RwLock};

use crate::folder::{Folder, wait_until};
use crate::sound::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Server {
    PulseAudio,
    PipeWire,
}

/// Makes two tests of each function that takes a [`Server`].
#[macro_export]
macro_rules! on_both_servers {
    ($($test:ident),*) => {$(
        mod $test {
            #[test]
            fn on_pulseaudio() {
                super::$test($crate::rig::Server::PulseAudio);
            }

            #[test]
            fn on_pipewire() {
                super::$test($crate::rig::Server::PipeWire);
            }
        }
    )*};
}
pub use on_both_servers;

pub fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|sample| f32::from_le_bytes(*sample)).collect()
}

fn parec(source: &str) -> String {
    format!(
        "parec -d {source} --format=float32le --rate={RATE} --channels=1 --latency-msec=50 > heard.raw"
    )
}

/// A process that ends with its test.
pub struct Running(Child);

impl Running {
    pub fn signal(&self, name: &str) {
        assert!(
            std::process::Command::new("bash")
                .args(["-c", &format!("kill -{name} {}", self.0.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn stop(mut self, signal: &str) -> ExitStatus {
        self.signal(signal);
        wait_until("it has ended", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

/// Rigs share the machine, but for those that need it alone.
static MACHINE: RwLock<()> = RwLock::new(());

pub struct Rig {
    daemons: Vec<Running>,
    server: Server,
    folder: Folder,
    _turn: Box<dyn Any + Sync>,
}

impl Deref for Rig {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.folder
    }
}

impl Rig {
    pub fn new(server: Server) -> Self {
        Self::with_turn(server, Box::new(MACHINE.read().unwrap_or_else(PoisonError::into_inner)))
    }

    /// For a test that needs every sample, of which a server on a busy machine loses some.
    pub fn alone(server: Server) -> Self {
        Self::with_turn(server, Box::new(MACHINE.write().unwrap_or_else(PoisonError::into_inner)))
    }

    fn with_turn(server: Server, _turn: Box<dyn Any + Sync>) -> Self {
        let mut rig = Self { daemons: Vec::new(), server, folder: Folder::new(), _turn };
        rig.write_wav("speech.wav", &noisy_syllables(8));
        rig.restart();
        rig
    }

    pub fn kill_server(&mut self) {
        self.daemons.clear();
    }

    pub fn signal_server(&self, name: &str) {
        self.daemons.iter().for_each(|daemon| daemon.signal(name));
    }

    pub fn restart(&mut self) {
        self.kill_server();
        self.ok("rm -rf .home/pulse .home/pipewire-0* .home/bus");
        match self.server {
            Server::PulseAudio => {
                let line = "pulseaudio -n -Lmodule-{native-protocol-unix,{device,stream,default-device}-restore} \
 -L 'module-suspend-on-idle timeout=1' --exit-idle-time=-1 --use-pid-file=no --disable-shm=yes";
                self.daemons.push(self.start(line, ".home/server.log"));
            }
            Server::PipeWire => {
                // Told by its own variables where an unpacked copy is, it would not read the files below.
                self.ok("[ -z \"$TDC_WIREPLUMBER_FILES\" ] || cp -rT \"$TDC_WIREPLUMBER_FILES\" .home/wireplumber");
                // The session manager must leave the machine's real cards alone.
                self.write(".home/wireplumber/main.lua.d/89-no-cards.lua", "for _, it in ipairs({alsa_monitor, v4l2_monitor, libcamera_monitor}) do it.enable = function() end end");
                self.write(".home/wireplumber/bluetooth.lua.d/90-enable-all.lua", "");
                let features = "hardware.audio = disabled, hardware.bluetooth = disabled, hardware.video-capture = disabled";
                self.write(
                    ".home/wireplumber/wireplumber.conf.d/no-cards.conf",
                    format!("wireplumber.profiles = {{ main = {{ {features} }} }}"),
                );
                let bus = "env DBUS_SESSION_BUS_ADDRESS=unix:path=$HOME/bus DBUS_SYSTEM_BUS_ADDRESS=unix:path=$HOME/none";
                let steps = [
                    ("dbus-daemon --session --address=unix:path=$HOME/bus", ".home/bus"),
                    ("pipewire", ".home/pipewire-0"),
                    ("wireplumber", ".home/pipewire-0"),
                    ("pipewire-pulse", ".home/pulse/native"),
                ];
                for (daemon, socket) in steps {
                    self.daemons.push(self.start(&format!("{bus} {daemon}"), ".home/server.log"));
                    wait_until(socket, || self.path(socket).exists());
                }
            }
        }
        wait_until("the server answers", || self.run("pactl info").status.success());
        self.add_sink("hdmi", "");
        self.add_sink("room", "");
        self.add_sink("speaker", "");
        self.plug_microphone();
        self.set_default("sink", "speaker");
    }

    /// Returns the module's number.
    pub fn add_sink(&self, name: &str, shape: &str) -> String {
        let shape = if shape.is_empty() { "rate=48000 channels=1 format=float32le" } else { shape };
        let load = format!(
            "pactl load-module module-null-sink sink_name={name} {shape} norewinds=1 sink_properties=device.description=Test-{name}"
        );
        self.ok(&load).0
    }

    pub fn plug_microphone(&self) {
        self.ok("pactl load-module module-remap-source source_name=mic master=room.monitor channels=1 source_properties=device.description=Desk-Microphone");
        self.set_default("source", "mic");
    }

    pub fn unload(&self, argument: &str) {
        self.ok(&format!(
            "pactl unload-module $(pactl list short modules | grep -w {argument} | cut -f1)"
        ));
    }

    pub fn set_default(&self, kind: &str, name: &str) {
        let line =
            format!("pactl set-default-{kind} {name} && test $(pactl get-default-{kind}) = {name}");
        wait_until(&line, || self.run(&line).status.success());
    }

    /// The index of the recording stream that has this property, and the name of its source.
    pub fn stream_of(&self, property: &str) -> Option<(String, String)> {
        let all = self.ok("pactl list source-outputs").0;
        let stream = all.split("Source Output #").find(|stream| stream.contains(property))?;
        let index = stream.split_once("Source: ")?.1.lines().next()?;
        let sources = self.ok("pactl list short sources").0;
        let name = sources.lines().find_map(|line| line.strip_prefix(&format!("{index}\t")))?;
        Some((stream.lines().next()?.into(), name.split('\t').next()?.into()))
    }

    /// Runs a line in the background, with all that it prints going to `log`.
    pub fn start(&self, line: &str, log: &str) -> Running {
        let file = File::create(self.path(log)).unwrap();
        Running(
            self.command(&format!("exec {line}"))
                .stdout(file.try_clone().unwrap())
                .stderr(file)
                .spawn()
                .unwrap(),
        )
    }

    /// Starts the program, and waits until it is at work.
    pub fn denoise(&self, flags: &str) -> Running {
        let program = self.start(&format!("tdc-live {flags}"), "log");
        self.await_log("Ctrl-C stops", 1);
        program
    }

    pub fn log(&self) -> String {
        String::from_utf8(self.read("log")).unwrap()
    }

    #[track_caller]
    pub fn await_log(&self, words: &str, times: usize) {
        wait_until(words, || {
            assert!(!self.log().contains("error:"), "{}", self.log());
            self.log().matches(words).count() >= times
        });
    }

    /// As `tdc-live status --json` gives it.
    #[track_caller]
    pub fn status(&self) -> serde_json::Value {
        serde_json::from_str(&self.ok("tdc-live status --json").0).unwrap()
    }

    /// What `source` gives while `speech.wav` plays into `sink`.
    pub fn listen(&self, sink: &str, source: &str) -> Vec<f32> {
        self.listen_with(sink, &parec(source))
    }

    /// The same, by a `line` that writes floats to `heard.raw`.
    pub fn listen_with(&self, sink: &str, line: &str) -> Vec<f32> {
        let _listener = self.start_hearing(line, 0.6);
        self.ok(&format!("paplay --latency-msec=200 -d {sink} speech.wav"));
        self.await_sound(0.5);
        floats(&self.read("heard.raw"))
    }

    /// The first `seconds` that `source` gives, or a little more.
    pub fn hear(&self, source: &str, seconds: f32) -> Vec<f32> {
        drop(self.start_hearing(&parec(source), seconds));
        floats(&self.read("heard.raw"))
    }

    fn start_hearing(&self, line: &str, seconds: f32) -> Running {
        self.write("heard.raw", "");
        let listener = self.start(line, ".home/listener.log");
        self.await_sound(seconds);
        listener
    }

    fn await_sound(&self, seconds: f32) {
        let len = self.read("heard.raw").len();
        wait_until("sound flows", || self.read("heard.raw").len() > len + 4 * frames(seconds));
    }

    /// The syllables are there at their level, and the hiss between them is down.
    #[track_caller]
    pub fn assert_cleaned(&self, heard: &[f32]) {
        if let Err(fault) = check_cleaned(&self.read_wav("speech.wav"), heard) {
            panic!("{fault}: {}", self.log());
        }
    }
}
