//! The real window on a private X server, beside a private sound server.
#![cfg(target_os = "linux")]

use tdc_testkit::folder::wait_until;
use tdc_testkit::rig::{Rig, Running, Server};

const FIND: &str = "xdotool search --onlyvisible --name '^tdc-live$'";
const CLICK_MUTE: &str = "mousemove --window WINDOW 351 98 click 1";
/// Where things lie in the window.
const CLEANING: [usize; 2] = [266, 98];
const CURE: [usize; 2] = [346, 186];
const RECORDINGS: [usize; 2] = [210, 31];
const SETTINGS: [usize; 2] = [340, 31];
const QUIT: [usize; 2] = [351, 544];
const CONFIRM: [usize; 2] = [300, 366];

struct Desktop {
    _daemons: [Running; 2],
    /// What comes before each command.
    variables: String,
    rig: Rig,
}

impl Desktop {
    fn new() -> Self {
        let rig = Rig::new(Server::PulseAudio);
        let screen = rig
            .start("Xvfb -displayfd 3 -screen 0 640x800x24 -fbdir . -noreset 3> display", "x.log");
        let bus = rig.start("dbus-daemon --session --address=unix:path=$HOME/desktop", "bus.log");
        wait_until("both are up", || {
            rig.run("test -s display -a -e .home/desktop").status.success()
        });
        let variables =
            "env DISPLAY=:$(cat display) DBUS_SESSION_BUS_ADDRESS=unix:path=$HOME/desktop";
        Self { _daemons: [screen, bus], variables: variables.into(), rig }
    }

    fn run(&self, line: &str) -> String {
        String::from_utf8(self.rig.run(&format!("{} {line}", self.variables)).stdout).unwrap()
    }

    fn open(&self, flags: &str) -> Running {
        let window = self.rig.start(&format!("{} tdc-live-window {flags}", self.variables), "log");
        wait_until("it has started the microphone", || {
            self.rig.run("tdc-live status").status.success()
        });
        window
    }

    fn await_windows(&self, count: usize) {
        wait_until("the window is as meant", || self.run(FIND).lines().count() == count);
    }

    fn is_on(&self, setting: &str) -> bool {
        self.rig.status()["settings"][setting] == true
    }

    /// The red, green and blue of each pixel in a square of the window, as the screen has it now.
    fn pixels(&self, [left, top]: [usize; 2], size: usize) -> Vec<[u8; 3]> {
        let place = self.run(&format!("{FIND} getwindowgeometry --shell"));
        let [x, y] = ["X=", "Y="].map(|name| {
            place.lines().find_map(|it| it.strip_prefix(name)?.parse::<usize>().ok()).unwrap()
        });
        // An XWD file ends in its pixels.
        let file = self.rig.read("Xvfb_screen0");
        let screen = file[file.len() - 4 * 640 * 800..].as_chunks::<4>().0;
        let rows = (y + top..).take(size).flat_map(|row| &screen[640 * row + x + left..][..size]);
        rows.map(|[blue, green, red, _]| [*red, *green, *blue]).collect()
    }

    /// `None` while the window has no mute button, as before it has heard from tdc-live.
    fn shows_mute(&self) -> Option<bool> {
        let [card, button] = [68, 83].map(|y| self.pixels([351, y], 1)[0]);
        (button != card).then_some(button[0] / 2 > button[1])
    }

    fn click(&self, [x, y]: [usize; 2]) {
        self.run(&format!("xdotool mousemove --window {} {x} {y} click 1", self.run(FIND).trim()));
    }

    /// Until it has followed, since a click on what has yet to be drawn does nothing.
    fn click_until(&self, place: [usize; 2], what: &str, is_so: impl Fn() -> bool) {
        wait_until(what, || {
            self.click(place);
            is_so()
        });
    }

    fn go_to(&self, page: [usize; 2]) {
        self.click_until(page, "the page is shown", || self.pixels([page[0], 20], 1)[0][0] > 232);
    }

    /// Opens the window, and waits until it shows the microphone.
    fn show(&self) -> Running {
        let window = self.open("--theme light");
        self.await_windows(1);
        wait_until("the window has its button", || self.shows_mute().is_some());
        window
    }

    /// Does it once, and waits until tdc-live has followed and the window shows that.
    fn mute_by(&self, action: &str) {
        let is_on = !self.is_on("mute");
        wait_until("the window has its button", || self.shows_mute() == Some(!is_on));
        self.run(&format!("xdotool {}", action.replace("WINDOW", self.run(FIND).trim())));
        wait_until(action, || self.is_on("mute") == is_on && self.shows_mute() == Some(is_on));
    }

    fn tell_tray(&self, object_and_method: &str) -> String {
        let names = self.run("dbus-send --session --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.ListNames");
        let name =
            names.split('"').find(|it| it.contains("StatusNotifierItem")).unwrap_or("none.yet");
        self.run(&format!("dbus-send --session --print-reply --dest={name} {object_and_method}"))
    }

    fn await_title(&self, words: &str) {
        let get = "/StatusNotifierItem org.freedesktop.DBus.Properties.Get string:org.kde.StatusNotifierItem string:Title";
        wait_until(words, || self.tell_tray(get).contains(words));
    }

    /// The menu's items count from 1.
    fn choose(&self, item: usize) {
        self.tell_tray(&format!("/MenuBar com.canonical.dbusmenu.Event int32:{item} string:clicked variant:int32:0 uint32:0"));
    }
}

/// The tdc-live that a window starts outlives it.
impl Drop for Desktop {
    fn drop(&mut self) {
        self.rig.run(
            "for it in .home/tdc-live.control/*.sock; do kill $(basename $it | cut -d- -f1); done",
        );
    }
}

#[test]
fn a_click_on_mute_silences_the_listener_and_the_sound_outlives_the_window() {
    let desktop = Desktop::new();
    let (rig, window) = (&desktop.rig, desktop.open(""));
    desktop.await_windows(1);
    desktop.mute_by(CLICK_MUTE);
    assert!(rig.listen("room", "tdc_live").iter().all(|sample| *sample == 0.0));

    let first = desktop.run(FIND);
    rig.ok(&format!("{} timeout 30 tdc-live-window", desktop.variables));
    assert_eq!(desktop.run(FIND), first);
    desktop.mute_by("windowfocus WINDOW key ctrl+m");
    window.stop("KILL");
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
}

#[test]
fn the_tray_shows_the_state_and_mutes_bypasses_opens_and_quits() {
    let desktop = Desktop::new();
    let _tray = desktop.open("--hidden");
    desktop.await_title("Asleep");
    desktop.choose(3);
    desktop.await_title("Cleaning is off");
    desktop.choose(2);
    desktop.await_title("Muted");
    assert!(desktop.is_on("mute") && desktop.is_on("bypass") && desktop.run(FIND).is_empty());
    // It is muted, so Quit opens the window to ask.
    desktop.choose(4);
    desktop.await_windows(1);
    assert!(desktop.is_on("mute"));
    desktop.choose(2);
    desktop.await_title("Cleaning is off");
    desktop.choose(4);
    desktop.await_windows(0);
    wait_until("tdc-live has stopped", || !desktop.rig.run("tdc-live status").status.success());
}

#[test]
fn its_switches_add_and_remove_the_login_entry_and_the_other_side() {
    let desktop = Desktop::new();
    // XDG_CONFIG_HOME is .home here. A desktop's settings turn an entry off by hiding it.
    desktop.rig.write(".home/autostart/tdc-live.desktop", "[Desktop Entry]\nHidden=true\n");
    let (rig, _window) = (&desktop.rig, desktop.show());
    desktop.go_to(SETTINGS);
    let is_green = |y: usize| desktop.pixels([350, y], 1).iter().all(|it| it[1] / 2 > it[0]);
    let entry = "grep 'tdc-live-window. --hidden' .home/autostart/tdc-live.desktop";
    for (y, sign) in [(394, entry), (280, "pactl list short sinks | grep tdc_live_speaker")] {
        for is_on in [true, false] {
            desktop.click([367, y]);
            wait_until(sign, || rig.run(sign).status.success() == is_on && is_green(y) == is_on);
        }
    }
}

#[test]
fn in_view_it_is_awake_routes_a_raw_call_and_asks_before_it_quits() {
    let desktop = Desktop::new();
    let (rig, _window) = (&desktop.rig, desktop.show());
    wait_until("it is awake", || rig.status()["state"] == "cleaning");
    desktop.go_to(RECORDINGS);
    wait_until("it sleeps", || rig.status()["state"] == "asleep");
    desktop.go_to([80, 31]);
    let _call = rig.start("parec -d mic --client-name=Zoom >/dev/null", "call.log");
    wait_until("it is seen", || rig.status()["raw_listeners"][0] == "Zoom");
    desktop.click_until(CURE, "it is moved", || rig.status()["listener_names"][0] == "Zoom");
    desktop.click(CLEANING);
    wait_until("cleaning is off", || desktop.is_on("bypass"));

    desktop.go_to(SETTINGS);
    desktop.click(QUIT);
    wait_until("it asks", || desktop.pixels([4, 4], 1)[0][0] < 200);
    assert_eq!(rig.status()["listeners"], 1);
    desktop.click_until(CONFIRM, "it quits", || !rig.run("tdc-live status").status.success());
}

/// zenity stands in for the portal where there is none, and this script for zenity.
fn stand_in_for_zenity(desktop: &mut Desktop, script: &str) {
    desktop.rig.write("tools/zenity", format!("#!/bin/sh\n{script}\n"));
    desktop.rig.ok("chmod +x tools/zenity");
    desktop.variables += " PATH=$PWD/tools:$PATH";
}

#[test]
fn a_picked_file_is_cleaned_beside_itself_and_replaces_nothing() {
    let mut desktop = Desktop::new();
    stand_in_for_zenity(&mut desktop, "echo $PWD/speech.wav");
    let (rig, _window) = (&desktop.rig, desktop.show());
    rig.write("speech.clean.wav", "older");
    desktop.go_to(RECORDINGS);
    desktop.click([210, 251]);
    wait_until("it is there", || rig.path("speech.clean-2.wav").exists());
    rig.assert_cleaned(&rig.read_wav("speech.clean-2.wav"));
    assert_eq!(rig.read("speech.clean.wav"), b"older");
}

#[test]
fn a_window_that_cannot_open_says_so_and_starts_no_microphone() {
    let mut desktop = Desktop::new();
    stand_in_for_zenity(&mut desktop, "echo \"$@\" >told");
    let broken = "__GLX_VENDOR_LIBRARY_NAME=none __EGL_VENDOR_LIBRARY_FILENAMES=none LIBGL_DRIVERS_PATH=none";
    let rig = &desktop.rig;
    rig.refuses(&format!("{} {broken} timeout 30 tdc-live-window", desktop.variables), &["OpenGL"]);
    assert!(String::from_utf8(rig.read("told")).unwrap().contains("Cannot open a window"));
    rig.refuses("tdc-live status", &["no tdc-live is running"]);
}

#[test]
fn a_start_that_fails_and_a_missing_server_are_told_to_the_tray() {
    let mut desktop = Desktop::new();
    let open =
        |it: &Desktop| it.rig.start(&format!("{} tdc-live-window --hidden", it.variables), "log");
    desktop.rig.write(".home/tdc-live/config.toml", "mu = 900");
    let tray = open(&desktop);
    desktop.await_title("Not running");
    drop(tray);

    desktop.rig.write(".home/tdc-live/config.toml", "");
    desktop.rig.kill_server();
    let _tray = open(&desktop);
    desktop.await_title("No sound server");
    desktop.rig.restart();
    desktop.await_title("Asleep");
}

#[test]
#[ignore = "needs Weston; scripts/test-ports runs it"]
fn on_wayland_it_opens_draws_and_has_a_frame() {
    let rig = Rig::new(Server::PulseAudio);
    let _weston =
        rig.start("weston --backend=headless-backend.so --use-pixman --socket=w", "w.log");
    wait_until("Weston is up", || rig.run("test -e $XDG_RUNTIME_DIR/w").status.success());
    let _microphone = rig.start("tdc-live --virtual-mic", "mic.log");
    wait_until("it runs", || rig.run("tdc-live status").status.success());
    let _window = rig.start("env WAYLAND_DISPLAY=w WAYLAND_DEBUG=1 tdc-live-window", "log");
    // Only a window that is being drawn keeps the microphone awake.
    wait_until("it is in view", || rig.status()["state"] == "cleaning");
    // Like GNOME, Weston draws no frame. Ours is made of subsurfaces.
    wait_until("it has a frame", || rig.run("grep get_subsurface log").status.success());
}
