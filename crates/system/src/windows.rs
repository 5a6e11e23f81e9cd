//! The ways of Windows.

pub mod socket;

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsHandle;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, ensure};
use windows_sys::Win32::Foundation::FILETIME;
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetProcessTimes};
use windows_sys::core::BOOL;

/// What two names of one file have in common.
pub type Identity = (u64, u64);

type Stop = Box<dyn Fn(i32) + Send + Sync>;

static STOPS: Mutex<Vec<Stop>> = Mutex::new(Vec::new());

/// Windows' shells leave a pattern such as `*.wav` to the program.
pub fn arguments() -> impl Iterator<Item = OsString> {
    wild::args_os()
}

/// A write past a quota fails here as any other does.
pub fn survive_quota() {}

pub fn is_suspended(_: u32) -> bool {
    false
}

/// Calls `stop` with the usual exit status, on a thread of its own, when the user wants an end.
pub fn on_interrupt(stop: impl Fn(i32) + Send + Sync + 'static) -> Result<()> {
    let mut stops = STOPS.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the handler is a plain function, which lasts as long as the process.
    let is_set = !stops.is_empty() || unsafe { SetConsoleCtrlHandler(Some(interrupted), 1) } != 0;
    ensure!(is_set, "cannot watch for Ctrl-C: {}", io::Error::last_os_error());
    stops.push(Box::new(stop));
    Ok(())
}

extern "system" fn interrupted(event: u32) -> BOOL {
    /// STATUS_CONTROL_C_EXIT.
    const STATUS: i32 = 0xC000_013A_u32 as i32;
    STOPS.lock().unwrap_or_else(PoisonError::into_inner).iter().for_each(|stop| stop(STATUS));
    if [CTRL_C_EVENT, CTRL_BREAK_EVENT].contains(&event) {
        return 1;
    }
    // The console is closing. Windows ends the process when this returns, or else after five
    // seconds, which is time enough to finish a recording and leave.
    loop {
        std::thread::park();
    }
}

pub fn is_in_background() -> bool {
    false
}

/// Waits for a moment. A console that goes takes the program with it.
pub fn await_terminal() -> bool {
    std::thread::sleep(std::time::Duration::from_millis(20));
    true
}

/// Processor time that all threads have used.
pub fn processor_seconds() -> Option<f64> {
    let mut times = [FILETIME::default(); 4];
    let [start, end, kernel, user] = &mut times;
    // SAFETY: each pointer is to a time of our own.
    let is_known = unsafe { GetProcessTimes(GetCurrentProcess(), start, end, kernel, user) } != 0;
    let ticks =
        |time: &FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    is_known.then(|| (ticks(kernel) + ticks(user)) as f64 * 1e-7)
}

/// Only a plain file has one.
pub fn identity(path: &Path) -> Option<Identity> {
    // With no access asked for, it opens even while another program holds the file.
    identity_of(&File::options().access_mode(0).open(path).ok()?)
}

pub fn identity_of(file: &File) -> Option<Identity> {
    // Pipes and consoles all claim the same number.
    let about = is_on_disk(file).then(|| winapi_util::file::information(file).ok())??;
    Some((about.volume_serial_number(), about.file_index())).filter(|(_, index)| *index != 0)
}

fn is_on_disk(file: &File) -> bool {
    winapi_util::file::typ(file).is_ok_and(|kind| kind.is_disk())
}

pub fn standard_input() -> io::Result<File> {
    Ok(io::stdin().as_handle().try_clone_to_owned()?.into())
}

/// Unbuffered, and with whether it is a file whose start can be rewritten.
pub fn standard_output() -> io::Result<(File, bool)> {
    let file = File::from(io::stdout().as_handle().try_clone_to_owned()?);
    // A handle that may only append cannot set the length.
    let is_empty = is_on_disk(&file) && file.metadata().is_ok_and(|about| about.len() == 0);
    let can_rewind = is_empty && file.set_len(0).is_ok();
    Ok((file, can_rewind))
}
