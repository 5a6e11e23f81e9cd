//! VST3's strings, which are arrays that end in a zero.

use std::ffi::c_char;

pub fn narrow<const LEN: usize>(text: &str) -> [c_char; LEN] {
    terminated(text.bytes().map(|byte| byte as c_char))
}

pub fn wide<const LEN: usize>(text: &str) -> [u16; LEN] {
    terminated(text.encode_utf16())
}

fn terminated<T: Copy + Default, const LEN: usize>(units: impl Iterator<Item = T>) -> [T; LEN] {
    let mut array = [T::default(); LEN];
    array[..LEN - 1].iter_mut().zip(units).for_each(|(slot, unit)| *slot = unit);
    array
}

/// # Safety
///
/// `text` is null, or ends in a zero.
pub unsafe fn from_wide(text: *const u16) -> Option<String> {
    let units = (0..).map(|at| unsafe { *text.add(at) }).take_while(|unit| *unit != 0);
    (!text.is_null()).then(|| String::from_utf16_lossy(&units.collect::<Vec<_>>()))
}
