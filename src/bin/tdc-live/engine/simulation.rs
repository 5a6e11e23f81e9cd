//! The real engine on simulated devices and, but for `sessions`, a simulated clock.

mod devices;
mod recordings;
mod sessions;
mod world;
