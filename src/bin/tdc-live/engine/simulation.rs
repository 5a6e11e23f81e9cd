//! The real engine on simulated devices and a simulated clock.

use tdc_testkit::allocations;
mod devices;
mod recordings;
mod world;
