//! What every call into the library passes through: errors, panics, the GIL and Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tdc_live::Error;

/// Looking for a signal takes the GIL, for which a busy thread makes us wait 5 ms.
const SIGNAL_PERIOD: Duration = Duration::from_millis(100);

/// An exception, which `?` makes of the library's errors too.
pub struct Raised(PyErr);

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        Self(refused(error))
    }
}

pub fn refused(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// PyO3's own exception for a panic would pass `except Exception`.
fn panicked() -> PyErr {
    PyRuntimeError::new_err("tdc-live failed within; please report this")
}

/// When Python's signal handlers last had their turn.
pub struct Signals(Instant);

impl Signals {
    /// Runs the handlers if it is time, and passes on what they raise, such as `KeyboardInterrupt`.
    pub fn check(&mut self) -> Result<(), Raised> {
        if self.0.elapsed() >= SIGNAL_PERIOD {
            Python::try_attach(|py| py.check_signals()).transpose().map_err(Raised)?;
            self.0 = Instant::now();
        }
        Ok(())
    }
}

/// Runs `work` without the GIL. If it can take long, it checks the signals as it goes.
pub fn detached<T: Send>(
    py: Python,
    work: impl Send + FnOnce(&mut Signals) -> Result<T, Raised>,
) -> PyResult<T> {
    py.detach(|| catch_unwind(AssertUnwindSafe(|| work(&mut Signals(Instant::now())))))
        .map_err(|_| panicked())?
        .map_err(|raised| raised.0)
}

/// For `work` that cannot stop part-way. After Ctrl-C it ends on its own thread, and its result is dropped.
pub fn on_thread<T: Send + 'static>(
    py: Python,
    work: impl Send + 'static + FnOnce() -> Result<T, Error>,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().spawn(move || drop(sender.send(work())))?;
    detached(py, move |signals| {
        loop {
            match receiver.recv_timeout(SIGNAL_PERIOD) {
                Ok(result) => return Ok(result?),
                Err(RecvTimeoutError::Timeout) => signals.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(Raised(panicked())),
            }
        }
    })
}
