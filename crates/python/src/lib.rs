//! `tdc_live._native`: the library on flat NumPy arrays. `tdc_live/` gives them shape and type.
#![cfg(feature = "extension")]

mod audio;
mod boundary;
mod series;

#[pyo3::pymodule(gil_used = false)]
mod _native {
    #[pymodule_export]
    use crate::audio::{Options, Stream, clean_recording};
    #[pymodule_export]
    use crate::series::{Surrogates, clean_series, false_neighbours, projector, rossler, snr_db};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
