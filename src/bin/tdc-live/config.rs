//! Where settings come from: the flags, the config file and what is remembered, as layers over the
//! library's table.

pub mod arguments;
mod file;
mod flags;
pub mod recipe;
pub mod remembered;
mod sources;
pub mod stack;
pub mod values;

pub use sources::Config;
