//! A temporary folder to run the real program in, cut off from the user's config and sound system.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::sound::RATE;

/// The program that was built beside this test.
pub fn program() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().with_file_name("tdc-live")
}

pub struct Folder(TempDir);

impl Folder {
    #[expect(clippy::new_without_default, reason = "it makes a folder on disk")]
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::create_dir(folder.path(".home")).unwrap();
        folder.write(".home/alsa.conf", "");
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Its files, hidden ones too.
    pub fn names(&self) -> Vec<String> {
        let all = fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<String> = all.filter(|name| name != ".home").collect();
        names.sort();
        names
    }

    pub fn write_wav(&self, name: &str, samples: &[f32]) {
        let spec = hound::WavSpec {
            channels: 1,
            sample_rate: RATE,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        samples.iter().for_each(|x| writer.write_sample((x * 32_768.0).round() as i16).unwrap());
    }

    /// A 16-bit WAV, as another reader than the program's sees it.
    pub fn read_wav(&self, name: &str) -> Vec<f32> {
        let reader = hound::WavReader::open(self.path(name)).unwrap();
        reader.into_samples::<i16>().map(|x| f32::from(x.unwrap()) / 32_768.0).collect()
    }

    /// A shell line, with `tdc-live` on its path.
    pub fn command(&self, line: &str) -> Command {
        let (home, mut command) = (self.path(".home"), Command::new("env"));
        let path =
            format!("{}:{}", program().parent().unwrap().display(), std::env::var("PATH").unwrap());
        // Tests that run as a background job would hand down its deafness to Ctrl-C.
        command
            .args(["--default-signal", "bash", "-o", "pipefail", "-c", line])
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env_clear();
        command
            .env("PATH", path)
            .env("LANG", "C.UTF-8")
            .env("ALSA_CONFIG_PATH", home.join("alsa.conf"));
        // scripts/test unpacks there the sound servers that are not installed.
        command.env("BASH_ENV", program().parent().unwrap().with_file_name("servers/environment"));
        command.env("PULSE_SERVER", format!("unix:{}/pulse/native", home.display()));
        command.envs(
            ["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "TMUX_TMPDIR"].map(|name| (name, &home)),
        );
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// Standard output and standard error of a line that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> (String, String) {
        let output = self.run(line);
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(output.status.success(), "`{line}` failed: {err}");
        (out, err)
    }

    /// The line must fail cleanly, with all these words in its message.
    #[track_caller]
    pub fn refuses(&self, line: &str, words: &[&str]) {
        let output = self.run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(1 | 2)),
            "`{line}` gave {}: {message}",
            output.status
        );
        assert!(
            words.iter().all(|word| message.contains(word)) && !message.contains("panicked"),
            "`{line}` said: {message}"
        );
    }
}

/// Waits for a state, and not for a time. The limit only ends a test that has failed.
#[track_caller]
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < Duration::from_secs(40), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(30));
    }
}
