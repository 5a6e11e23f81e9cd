//! What the integer layer and its kernels agree on.

/// The rows that are multiplied together. Their sums fill eight registers.
pub const ROWS: usize = 4;
pub const LARGEST_CODE: f32 = 8_191.0;
/// Adding 1.5·2²³ leaves a small number, rounded, in the low bits.
pub const ROUNDER: f32 = 12_582_912.0;

/// Each output's weights for one pair of inputs.
#[derive(Clone, Copy)]
#[cfg_attr(target_arch = "x86_64", repr(align(64)))]
#[cfg_attr(target_arch = "wasm32", repr(align(16)))]
pub struct Pairs<const OUTPUTS: usize>(pub [[i16; 2]; OUTPUTS]);
