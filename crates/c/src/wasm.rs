//! What only the npm package needs. Nothing here is freed: each denoiser has an instance of the
//! module to itself.

use std::ptr;

use library::Downmix;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Told the share that `tdc_live_clean` has done, from 0 to 1.
    pub safe fn progress(share: f32);
}

/// A buffer for JavaScript to pass samples in. Null if there is no room.
#[unsafe(no_mangle)]
extern "C" fn tdc_live_allocate(len: usize) -> *mut f32 {
    let mut samples = Vec::new();
    if samples.try_reserve_exact(len).is_err() {
        return ptr::null_mut();
    }
    samples.resize(len, 0.0);
    Box::into_raw(samples.into_boxed_slice()).cast()
}

/// From stereo to mono. Null at a rate that the library does not take.
#[unsafe(no_mangle)]
extern "C" fn tdc_live_create_downmix(rate: u32) -> Option<Box<Downmix>> {
    Downmix::new(rate, 2).ok().map(Box::new)
}

/// Mixes so many stereo frames, and leaves the mono samples at the start of their buffer.
#[unsafe(no_mangle)]
unsafe extern "C" fn tdc_live_downmix(downmix: &mut Downmix, samples: *mut f32, frames: usize) {
    // SAFETY: the package passes a buffer from `tdc_live_allocate` that holds so many frames.
    let samples = unsafe { std::slice::from_raw_parts_mut(samples, 2 * frames) };
    for at in 0..frames {
        samples[at] = downmix.mix([samples[2 * at], samples[2 * at + 1]]);
    }
}
