//! What every call into the library passes through.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tdc_live::Error;

pub fn refused(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// Runs `work` without the GIL. PyO3's own exception for a panic would pass `except Exception`.
pub fn detached<T: Send>(
    py: Python,
    work: impl Send + FnOnce() -> Result<T, Error>,
) -> PyResult<T> {
    py.detach(|| catch_unwind(AssertUnwindSafe(work)))
        .map_err(|_| PyRuntimeError::new_err("tdc-live failed within; please report this"))?
        .map_err(refused)
}
