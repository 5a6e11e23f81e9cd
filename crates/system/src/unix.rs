//! The ways of Linux and macOS.

pub mod socket;

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::Result;
use signal_hook::consts::{SIGHUP, SIGXFSZ, TERM_SIGNALS};

use super::threads::spawn;

/// What two names of one file have in common.
pub type Identity = (u64, u64);

/// The shell has expanded any pattern already.
pub fn arguments() -> impl Iterator<Item = OsString> {
    std::env::args_os()
}

/// A file that outgrows its quota then fails as on a full disk, and is left valid.
pub fn survive_quota() {
    let _ = signal_hook::flag::register(SIGXFSZ, std::sync::Arc::default());
}

/// Calls `stop` with the usual exit status, on a thread of its own, when the user wants an end.
///
/// A closed terminal counts, unless `nohup` said to go on.
pub fn on_interrupt(stop: impl Fn(i32) + Send + Sync + 'static) -> Result<()> {
    // SAFETY: this only swaps one standard disposition for another, and no safe call reads it.
    let was_ignored = unsafe { libc::signal(SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
    let wanted = TERM_SIGNALS.iter().copied().chain((!was_ignored).then_some(SIGHUP));
    let mut signals = signal_hook::iterator::Signals::new(wanted)?;
    spawn("signals", move || signals.forever().for_each(|signal| stop(128 + signal))).map(drop)
}

/// A job in the background would be stopped for touching its terminal.
pub fn is_in_background() -> bool {
    rustix::termios::tcgetpgrp(io::stdin()).is_ok_and(|group| group != rustix::process::getpgrp())
}

/// Whether a process is stopped, as by Ctrl-Z. Without `/proc`, none seems to be.
pub fn is_suspended(pid: u32) -> bool {
    fs::read_to_string(format!("/proc/{pid}/status")).is_ok_and(|it| it.contains("\nState:\tT"))
}

/// Waits for a key, or for a moment. Returns false if the terminal has gone.
///
/// crossterm would read its end of file for ever.
pub fn await_terminal() -> bool {
    use rustix::event::{PollFd, PollFlags, poll};
    let input = io::stdin();
    let mut watched = [PollFd::new(&input, PollFlags::IN)];
    if poll(&mut watched, None).is_err() || watched[0].revents().contains(PollFlags::NVAL) {
        // macOS cannot poll every terminal.
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    !watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR)
}

/// Processor time that all threads have used.
pub fn processor_seconds() -> Option<f64> {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    Some(time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9)
}

/// Only a plain file has one.
pub fn identity(path: &Path) -> Option<Identity> {
    identity_in(fs::metadata(path).ok()?)
}

pub fn identity_of(file: &File) -> Option<Identity> {
    identity_in(file.metadata().ok()?)
}

fn identity_in(about: Metadata) -> Option<Identity> {
    about.is_file().then(|| (about.dev(), about.ino()))
}

pub fn standard_input() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Unbuffered, and with whether it is a file whose start can be rewritten.
pub fn standard_output() -> io::Result<(File, bool)> {
    let file = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let appends = rustix::fs::fcntl_getfl(&file)?.contains(rustix::fs::OFlags::APPEND);
    let about = file.metadata()?;
    Ok((file, about.is_file() && about.len() == 0 && !appends))
}
