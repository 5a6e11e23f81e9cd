//! The real engine on simulated devices and a simulated clock.

#[path = "../../../../tests/support/allocations.rs"]
mod allocations;
mod devices;
mod recordings;
mod world;
