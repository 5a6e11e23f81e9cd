//! Whole measured series: cleaning them, and the paper's tools for judging the result.
//!
//! ```
//! use tdc_live::series::{self, Contamination, Method, Noise};
//!
//! let clean = series::rossler(5_000);
//! let noise = Contamination::White.noise(&clean, 0.0, 1);
//! let noisy: Vec<f64> = clean.iter().zip(&noise).map(|(d, n)| d + n).collect();
//!
//! // Another stretch of the same noise is enough for the covariance form.
//! let record = Contamination::White.noise(&clean, 0.0, 2);
//! let cleaned = series::clean(&noisy, 20, Method::Constrained(1.0), Noise::Record(&record))?;
//! assert!(series::snr_db(&clean, &cleaned.values)? > 10.0);
//! # Ok::<(), tdc_live::Error>(())
//! ```

mod cleaning;
mod delays;
mod gaps;
mod neighbours;
mod signals;
mod snr;
mod surrogates;

pub use cleaning::{Cleaned, Method, Noise, clean, clean_with_gaps};
pub use gaps::Gap;
pub use neighbours::{Embedding, false_neighbours};
pub use signals::{Contamination, rossler};
pub use snr::{Spread, matrix_snr_db, snr_bound_db, snr_db};
pub use surrogates::Surrogates;
