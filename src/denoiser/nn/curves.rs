//! Logarithm and squashing curves as plain arithmetic, which vectorises where the library's do not.

/// For normal numbers above zero.
#[inline]
pub fn ln(x: f32) -> f32 {
    // x = 2ⁿ·m with m from √½ to √2, and ln m = 2 artanh((m − 1)/(m + 1)).
    let shifted = x.to_bits().wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()) as i32;
    let n = shifted >> 23;
    let m = f32::from_bits(x.to_bits().wrapping_sub((n << 23) as u32));
    let z = (m - 1.0) / (m + 1.0);
    n as f32 * std::f32::consts::LN_2 + z * (2.0 + z * z * (2.0 / 3.0 + z * z * 0.4))
}

/// Lambert's continued fraction, up to where it reaches one.
#[inline]
pub fn tanh(x: f32) -> f32 {
    let x = x.clamp(-4.97, 4.97);
    let y = x * x;
    x * (135_135.0 + y * (17_325.0 + y * (378.0 + y)))
        / (135_135.0 + y * (62_370.0 + y * (3_150.0 + y * 28.0)))
}

#[inline]
pub fn sigmoid(x: f32) -> f32 {
    0.5 + 0.5 * tanh(0.5 * x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curves_are_those_of_the_standard_library() {
        for x in (-4_000..4_000).map(|i| i as f32 / 100.0) {
            assert!((tanh(x) - x.tanh()).abs() < 1.1e-4 && tanh(x).abs() <= 1.0, "{x}");
            assert!((sigmoid(x) - 1.0 / (1.0 + (-x).exp())).abs() < 6e-5, "{x}");
            assert!((ln(x.exp()) - x).abs() < 1e-5, "{x}");
        }
    }
}
