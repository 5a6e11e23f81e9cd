//! The socket by which a running program is asked and told. It knows no engine.
//!
//! A client sends one line of JSON, a [`Request`], and gets one back: a [`Status`], or why the
//! request was refused.

mod client;
mod messages;
mod server;

pub use client::{ask, running};
pub use messages::{Choices, Device, Filter, Request, State, Status, Switch};
pub use server::serve;
