"""A light, low-latency speech denoiser. `tdc_live.series` cleans measured time series."""

from . import series
from ._audio import Denoiser, denoise, voice_probability
from ._native import VERSION as __version__

__all__ = ["Denoiser", "__version__", "denoise", "series", "voice_probability"]
