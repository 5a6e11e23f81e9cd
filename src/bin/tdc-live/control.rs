//! The socket by which a running program is asked and told. It knows no engine.
//!
//! A client sends one line of JSON, a [`Request`], and gets one back, a [`Status`].

mod client;
mod messages;
mod server;

pub use client::ask;
pub use messages::{Device, Filter, Request, Setting, State, Status, Switch};
pub use server::serve;
