//! libFuzzer's entry. `scripts/fuzz` runs it.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tdc_media::fuzzing::parse(bytes));
