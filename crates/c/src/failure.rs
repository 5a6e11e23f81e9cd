//! From errors and panics to a status, and a message that each thread keeps.

use std::cell::Cell;
use std::ffi::{c_char, c_int};
use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

const BAD_ARGUMENT: c_int = -1;
const INTERNAL_ERROR: c_int = -2;
const MESSAGE_LEN: usize = 200;

thread_local! {
    static MESSAGE: Cell<[u8; MESSAGE_LEN]> = const { Cell::new([0; MESSAGE_LEN]) };
}

/// A status whose message has been stored.
pub struct Failure(pub c_int);

impl Failure {
    pub fn argument(message: impl Display) -> Self {
        Self::new(BAD_ARGUMENT, message)
    }

    fn new(status: c_int, message: impl Display) -> Self {
        let mut bytes = [0; MESSAGE_LEN];
        // A longer message is cut, and still ends in a zero.
        let _ = write!(&mut bytes[..MESSAGE_LEN - 1], "{message}");
        MESSAGE.set(bytes);
        Self(status)
    }
}

impl From<library::Error> for Failure {
    fn from(error: library::Error) -> Self {
        Self::argument(error)
    }
}

/// Runs `work` so that no panic reaches the caller.
pub fn guarded<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Failure::new(INTERNAL_ERROR, "tdc-live failed within; please report this"))
    })
}

pub fn message() -> *const c_char {
    MESSAGE.with(Cell::as_ptr).cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_long_message_is_cut() {
        // SAFETY: the message always ends in a zero.
        let text = || unsafe { std::ffi::CStr::from_ptr(message()) }.to_str().unwrap();
        assert!(matches!(guarded::<()>(|| panic!()), Err(Failure(INTERNAL_ERROR))));
        assert!(text().contains("report"));
        assert_eq!(Failure::argument("x".repeat(999)).0, BAD_ARGUMENT);
        assert_eq!(text().len(), MESSAGE_LEN - 1);
    }
}
