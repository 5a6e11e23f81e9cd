//! The live screen, in tmux.

use tdc_testkit::folder::{Folder, wait_until};
use tdc_testkit::rig::{Rig, Server};
use tdc_testkit::sound::*;

struct Terminal<'a>(&'a Folder);

impl<'a> Terminal<'a> {
    /// Runs `line` at 80 × 24. Afterwards it shows the status, and whether the terminal is as it was.
    fn new(folder: &'a Folder, line: &str) -> Self {
        let after =
            "echo \"status $? modes $([ \"$(stty -g)\" = \"$modes\" ] && echo kept)\"; sleep 600";
        folder.write(
            "run.sh",
            format!(
                "modes=$(stty -g); echo earlier; bash -c 'echo $$ > pid; exec env {line}'; {after}"
            ),
        );
        folder.ok("tmux -f /dev/null new-session -d -x 80 -y 24 'bash run.sh' \\; set status off");
        Self(folder)
    }

    fn tmux(&self, words: &str) -> String {
        self.0.ok(&format!("tmux {words}")).0
    }

    #[track_caller]
    fn shows(&self, words: &[&str]) {
        wait_until(&words.join(", "), || {
            words.iter().all(|word| self.tmux("capture-pane -p -J").contains(word))
        });
    }

    fn has_colour(&self) -> bool {
        let text = self.tmux("capture-pane -p -e");
        (1..=8).any(|digit| text.contains(&format!("\x1B[3{digit}")))
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        self.0.run("tmux kill-server");
    }
}

#[test]
fn it_shows_everything_and_the_keys_work() {
    let folder = Folder::new();
    let terminal = Terminal::new(&folder, "tdc-live --demo --record take.wav");
    terminal.shows(&[
        " in ",
        " out ",
        "Spectrum",
        "noise estimate",
        "Gain",
        "delay",
        "dropouts",
        "CPU",
        "recording 0:00:01",
        "q quit",
    ]);
    assert!(terminal.has_colour());
    terminal.shows(&["● speech"]);
    terminal.shows(&["○ silence"]);
    for (keys, shown) in [
        ("+", "μ 1.10"),
        ("Down Down", "μ 0.90"),
        ("f", "noise frozen"),
        ("r", "adapts to noise"),
        ("b", "BYPASS"),
    ] {
        terminal.tmux(&format!("send-keys {keys}"));
        terminal.shows(&[shown]);
    }
    // The keys and `set` change the same settings, and each sees what the other did.
    assert_eq!(folder.ok("tdc-live set --mute off").0, "mu 0.9, bypass on, mute off\n");
    folder.ok("tdc-live set --mu 2");
    terminal.shows(&["μ 2.00"]);
    terminal.tmux("send-keys +");
    terminal.shows(&["μ 2.50"]);
    let len = folder.read("take.wav").len();
    wait_until("a second is recorded", || folder.read("take.wav").len() > len + 96_000);
    terminal.tmux("send-keys q");
    terminal.shows(&["status 0 modes kept"]);

    // Bypassed, the recording is the clip itself, sample for sample.
    folder.write("clip.wav", include_bytes!("../../assets/demo.wav"));
    let (take, clip) = (folder.read_wav("take.wav"), folder.read_wav("clip.wav"));
    assert!((take.len() - 5_000..take.len()).all(|n| take[n] == clip[n % clip.len()]));
}

#[test]
fn it_follows_resizing_and_respects_no_color() {
    let folder = Folder::new();
    let terminal = Terminal::new(&folder, "NO_COLOR=1 tdc-live --demo");
    terminal.shows(&["Spectrum"]);
    assert!(!terminal.has_colour());
    for (width, height) in [(2, 2), (40, 10), (130, 40)] {
        terminal.tmux(&format!("resize-window -x {width} -y {height}"));
        wait_until("it is redrawn", || {
            width < 40
                || terminal
                    .tmux("capture-pane -p")
                    .lines()
                    .nth(height - 1)
                    .is_some_and(|line| line.contains("q quit"))
        });
    }
    terminal.shows(&[&format!("└{}┘", "─".repeat(128))]);
}

#[test]
fn the_terminal_is_restored_however_it_ends() {
    for ending in [
        "tmux send-keys C-c",
        "kill -TERM $(cat pid)",
        "kill -HUP $(cat pid)",
        "kill -QUIT $(cat pid)",
    ] {
        let folder = Folder::new();
        let terminal = Terminal::new(&folder, "tdc-live --demo");
        terminal.shows(&["Spectrum"]);
        folder.ok(ending);
        terminal.shows(&["earlier", "noise removed", "status 0 modes kept"]);
        assert_eq!(terminal.tmux("display -p '#{alternate_on} #{cursor_flag}'").trim(), "0 1");
    }
}

#[test]
fn closing_the_terminal_finishes_the_recording() {
    let folder = Folder::new();
    let terminal = Terminal::new(&folder, "tdc-live --demo --record take.wav");
    terminal.shows(&["recording 0:00:01"]);
    drop(terminal);
    wait_until("it has ended", || {
        !folder.run("grep -q '^State:.[RSD]' /proc/$(cat pid)/status").status.success()
    });
    assert!(folder.read_wav("take.wav").len() >= 48_000);
}

#[test]
fn quiet_gives_plain_lines_and_a_batch_shows_its_progress() {
    let folder = Folder::new();
    let terminal = Terminal::new(&folder, "tdc-live --demo --quiet");
    terminal.shows(&["earlier", "Ctrl-C stops"]);
    drop(terminal);

    let folder = Folder::new();
    folder.write_wav("a.wav", &noisy_syllables(20));
    folder.ok("mkfifo b.wav");
    Terminal::new(&folder, "tdc-live clean a.wav b.wav --out-dir out").shows(&["█", "% "]);
}

#[test]
fn it_warns_of_clipping() {
    let rig = Rig::new(Server::PulseAudio);
    rig.write_wav("loud.wav", &tone(30.0, 300.0, 2.0));
    let terminal = Terminal::new(&rig, "tdc-live");
    terminal.shows(&["Desk-Microphone"]);
    assert!(!terminal.tmux("capture-pane -p").contains("CLIPPING"));
    let _player = rig.start("paplay -d room loud.wav", "log");
    terminal.shows(&["CLIPPING"]);
}

#[test]
fn it_fits_50_columns_has_help_and_records_on_when_its_terminal_goes_without_a_signal() {
    let folder = Folder::new();
    let terminal =
        Terminal::new(&folder, "--ignore-signal=HUP setsid -w tdc-live --demo --record take.wav");
    terminal.tmux("resize-window -x 50 -y 24");
    terminal.shows(&["removed", "dropouts", "?"]);
    terminal.tmux("send-keys '?'");
    terminal.shows(&["bypass", "mute"]);
    let pid = serde_json::from_str::<serde_json::Value>(&folder.ok("tdc-live status --json").0)
        .unwrap()["pid"]
        .to_string();
    assert!(folder.ok(&format!("cat /proc/{pid}/task/*/comm")).0.contains("keys"));
    drop(terminal);
    let threads = || folder.ok(&format!("cat /proc/{pid}/task/*/comm || true")).0;
    wait_until("nothing reads the dead terminal", || !threads().contains("keys"));
    let len = folder.read("take.wav").len();
    wait_until("the recording goes on", || folder.read("take.wav").len() > len + 48_000);
    folder.ok(&format!("kill {pid}"));
}
