//! Sounds, folders and private sound servers for the tests of every crate.
//!
//! Linking it replaces the allocator by one that counts.

pub mod allocations;
pub mod folder;
pub mod recordings;
pub mod rig;
pub mod sound;
pub mod voices;
