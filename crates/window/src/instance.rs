//! One window for each user: a second start only raises the first.

use std::fs::{File, TryLockError};
use std::time::Duration;

use anyhow::{Context, Result};
use tdc_system::{socket, spawn};

use crate::window::Window;

/// The first may have its lock, and not yet its socket.
const TRIES: usize = 40;
const PAUSE: Duration = Duration::from_millis(50);

/// The lock, which is to be held to the end. `None` if another has it, which is shown if `raises`.
pub fn claim(raises: bool, window: Window) -> Result<Option<File>> {
    let path = socket::folder()?.join("window");
    let lock = File::create(path.with_extension("lock"))?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) if raises => {
            let reach = |_| socket::connect(&path).inspect_err(|_| std::thread::sleep(PAUSE)).ok();
            (0..TRIES)
                .find_map(reach)
                .context("the window is open, but does not answer; end it")?;
            return Ok(None);
        }
        Err(TryLockError::WouldBlock) => return Ok(None),
        other => other?,
    }
    let listener = socket::Listener::bind(&path)?;
    spawn("door", move || {
        while listener.accept().is_ok() {
            window.show();
        }
    })?;
    Ok(Some(lock))
}
