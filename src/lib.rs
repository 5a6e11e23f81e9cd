//! A light, low-latency speech denoiser, and the time-domain-constrained projector behind it.
//!
//! The method is that of Xiaodong Luo, Jie Zhang and Michael Small, *Optimal phase space
//! projection for noise reduction*.
//!
//! ```
//! use tdc_live::{Denoiser, Settings};
//!
//! let settings = Settings::default().with_mu(0.5)?;
//! let mut denoiser = Denoiser::new(&settings, 48_000)?;
//! assert_eq!(denoiser.latency(), 480); // 10 ms
//!
//! // One second of hiss stands in for a microphone.
//! let mut state = 1_u32;
//! let mut audio: Vec<f32> = (0..48_000)
//!     .map(|_| {
//!         state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
//!         state as i32 as f32 * 1e-11
//!     })
//!     .collect();
//! let energy = |samples: &[f32]| samples.iter().map(|x| x * x).sum::<f32>();
//! let before = energy(&audio);
//!
//! // Chunks may have any length, and are cleaned in place.
//! for chunk in audio.chunks_mut(256) {
//!     denoiser.process(chunk);
//! }
//! assert!(energy(&audio) < before / 10.0);
//! # Ok::<(), tdc_live::Error>(())
//! ```
//!
//! [`Denoiser`] cleans a stream of audio. [`Chain`] adds echo cancellation and level control to it.
//! [`recording`] cleans a whole recording. [`projector`] holds the mathematics, for any series.
//! [`settings`] reads settings from text, and picks those that suit a use.
//!
//! # Features
//!
//! With default features off, those are the whole crate, and it needs no system library.
//!
//! - `series` adds the module of that name, which cleans whole measured series: false nearest
//!   neighbours, surrogates, SNR and the paper's test signals.
//! - `cli` (default) adds `series` and builds the `tdc-live` program.

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod alignment;
mod blocks;
mod chain;
mod denoiser;
mod downmix;
mod echo;
mod error;
mod handover;
mod level;
pub mod projector;
pub mod recording;
#[cfg(feature = "series")]
pub mod series;
pub mod settings;
mod simd;
mod spectra;
mod stage;

pub use alignment::{EchoSearch, Shift};
pub use chain::{Chain, LatencyTrim, Layout};
pub use denoiser::transform::real_fft;
pub use denoiser::{
    Band, Denoiser, Estimator, Gate, NoiseProfile, Quality, Settings, Tones, Voices, Warp,
};
pub use downmix::Downmix;
pub use error::Error;
pub use handover::Handover;
pub use level::Level;
