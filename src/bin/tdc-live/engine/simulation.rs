//! The real engine on simulated devices and, but for `threads`, a simulated clock.

mod calls;
mod card;
mod changes;
mod devices;
mod recordings;
mod threads;
mod world;
