//! Buffers in WebAssembly's memory, for JavaScript to pass samples in.

use std::ptr;

/// Null if there is no room. It lasts as long as the instance, of which each denoiser has its own.
#[unsafe(no_mangle)]
extern "C" fn tdc_live_allocate(len: usize) -> *mut f32 {
    let mut samples = Vec::new();
    if samples.try_reserve_exact(len).is_err() {
        return ptr::null_mut();
    }
    samples.resize(len, 0.0);
    Box::into_raw(samples.into_boxed_slice()).cast()
}
