//! The table of settings, and the one function that resolves `auto`.
//!
//! Flags, config files and keywords each give a [`Layer`]. The layers come to what is [`Chosen`],
//! and that is [`Resolved`] for a [`Use`].
//!
//! ```
//! use tdc_live::Quality;
//! use tdc_live::settings::{Key, Layer, Use};
//!
//! let (mut file, mut flags) = (Layer::default(), Layer::default());
//! file.set(Key::Mu, "0,5")?;
//! flags.set(Key::Gain, "+6 dB")?;
//! let resolved = flags.over(file).chosen().resolve(Use::Call)?;
//! assert_eq!((resolved.settings.mu(), resolved.level.gain_db()), (0.5, 6.0));
//! assert_eq!(resolved.settings.quality(), Quality::High);
//! # Ok::<(), tdc_live::Error>(())
//! ```

mod parse;
mod resolve;
mod row;
mod table;
mod text;
mod uses;

pub use parse::number;
pub use resolve::Resolved;
pub use row::Row;
pub use table::{Chosen, Key, Layer};
pub use uses::Use;
