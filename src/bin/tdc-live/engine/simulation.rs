//! The real engine on simulated devices and, but for `sessions`, a simulated clock.

mod calls;
mod card;
mod changes;
mod devices;
mod recordings;
mod sessions;
mod world;
