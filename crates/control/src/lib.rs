//! The socket by which a running program is asked and told. It knows no engine.
//!
//! A client sends one line of JSON, a [`Request`], and gets [`Event`]s back, one a line: a single
//! one for most requests, and a stream for a subscription or a test.

mod client;
mod findings;
mod instance;
mod messages;
mod server;
mod status;

pub use client::{Absent, ask};
pub use findings::{Echo, Findings, Step, TEST_SECONDS};
pub use instance::Instance;
pub use messages::{Change, Event, Request, Switch};
pub use server::{Call, serve};
pub use status::{CABLE_IS_SPEAKER, Device, Filter, Readings, State, Status};
