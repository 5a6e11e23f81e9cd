//! Vector instructions, chosen at run time.

/// Runs `work` compiled for the processor at hand, as far as it and its callees are always inlined.
///
/// The `FnOnce` bound matters: any other closure is reached through a shim that is compiled plainly.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
