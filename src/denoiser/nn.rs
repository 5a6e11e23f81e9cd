//! Neural network layers and their SIMD kernels. Nothing here knows of audio.

pub mod curves;
pub mod dense;
pub mod matrix;
pub mod recurrent;
pub mod table;
pub mod tensors;
