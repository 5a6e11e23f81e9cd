//! The real window on a private X server, beside a private sound server.
#![cfg(target_os = "linux")]

use tdc_testkit::folder::wait_until;
use tdc_testkit::rig::{Rig, Running, Server};

const FIND: &str = "xdotool search --onlyvisible --name '^tdc-live$'";
const CLICK_MUTE: &str = "mousemove --window WINDOW 200 90 click 1";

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
        let [ground, button] = [5, 40].map(|x| self.pixels([x, 90], 1)[0]);
        (button != ground).then_some(button[0] / 2 > button[1])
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
    desktop.await_title("Bypassed");
    desktop.choose(2);
    desktop.await_title("Muted");
    assert!(desktop.is_on("mute") && desktop.is_on("bypass") && desktop.run(FIND).is_empty());
    desktop.choose(1);
    desktop.await_windows(1);
    desktop.choose(4);
    desktop.await_windows(0);
    wait_until("tdc-live has stopped", || !desktop.rig.run("tdc-live status").status.success());
}

#[test]
fn its_switches_add_and_remove_the_login_entry_and_the_other_side() {
    let desktop = Desktop::new();
    let (rig, _window) = (&desktop.rig, desktop.open(""));
    desktop.await_windows(1);
    desktop.mute_by(CLICK_MUTE);
    let window = desktop.run(FIND);
    let click = |y| {
        desktop.run(&format!("xdotool mousemove --window {} 60 {y} click 1", window.trim()));
    };
    // A tick is the only thing that is drawn in the middle of its box.
    let is_ticked = |y: usize| {
        let middle = desktop.pixels([21, y - 3], 6);
        middle.iter().any(|pixel| pixel[0].abs_diff(middle[0][0]) > 40)
    };
    let entry = "grep -r 'tdc-live-window. --hidden' .home --include tdc-live.desktop";
    for (y, sign) in [(473, entry), (415, "pactl list short sinks | grep tdc_live_speaker")] {
        for is_on in [true, false] {
            click(y);
            wait_until(sign, || rig.run(sign).status.success() == is_on && is_ticked(y) == is_on);
        }
    }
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
