//! Vector instructions, chosen at run time.

/// Runs `work` compiled for the processor at hand, as far as it and its callees are always inlined.
///
/// So `#[inline(always)]` belongs on the closure and on each large function down to a hot loop: one
/// that is not inlined gets SSE2 alone. A small function needs only `#[inline]`, and a scalar one nothing.
///
/// The `FnOnce` bound matters: any other closure is reached through a shim that is compiled plainly.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// In an order that vectorises.
#[inline]
pub(crate) fn sum(samples: &[f32]) -> f32 {
    let (chunks, rest) = samples.as_chunks::<16>();
    let mut lanes = [0.0; 16];
    for chunk in chunks {
        lanes.iter_mut().zip(chunk).for_each(|(lane, x)| *lane += x);
    }
    for half in [8, 4, 2, 1] {
        (0..half).for_each(|lane| lanes[lane] += lanes[lane + half]);
    }
    lanes[0] + rest.iter().sum::<f32>()
}

/// Of two slices of one length, in an order that vectorises.
#[inline]
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((chunks, rest), (others, other_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in chunks.iter().zip(others) {
        (0..16).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    sum(&lanes) + rest.iter().zip(other_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// `max` and `min` as one comparison. Theirs are calls in WebAssembly, which no loop vectorises over.
pub(crate) trait Bounded {
    /// A NaN gives the bound, here and below.
    fn at_least(self, bound: Self) -> Self;
    fn at_most(self, bound: Self) -> Self;
}

impl Bounded for f32 {
    #[inline]
    fn at_least(self, bound: f32) -> f32 {
        if self > bound { self } else { bound }
    }

    #[inline]
    fn at_most(self, bound: f32) -> f32 {
        if self < bound { self } else { bound }
    }
}
