"""From what callers give to what the library takes, and back."""

from array import array as TypedArray
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MOST_CHANNELS = 64


def count(value: Any, name: str, most: int = 2**31 - 1) -> int:
    """A whole number from 0 up, which may be given as 48e3."""
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {type(value).__name__}")
    if not 0 <= float(value) <= most or value % 1:
        raise ValueError(f"{name} is {value}, but must be a whole number from 0 to {most}")
    return int(value)  # type: ignore[call-overload]


def _array(values: Any, name: str) -> NDArray[Any]:
    """Refuses raw bytes. They tell neither type nor channels, and NumPy takes each for a sample."""
    width = 0
    if not isinstance(values, np.ndarray | TypedArray):
        with suppress(TypeError), memoryview(values) as view:
            width = view.itemsize
    if width == 1:
        raise TypeError(
            f"{name} is raw bytes ({type(values).__name__}); give its type and channels, as in "
            "numpy.frombuffer(data, numpy.int16).reshape(-1, channels)"
        )
    return np.asarray(values)


def sound(samples: ArrayLike, name: str) -> NDArray[Any]:
    array = _array(samples, name)
    # A list of Python's integers becomes int64, whose full scale would make any sound silence.
    if array.dtype.kind not in "fiu" or (array.dtype.kind != "f" and array.itemsize > 4):
        raise TypeError(
            f"{name} is {array.dtype}, but must be floats, or integers of 8, 16 or 32 bits"
        )
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} has shape {array.shape}, but must be mono, or frames by channels")
    if channels(array) > MOST_CHANNELS:
        raise ValueError(
            f"{name} has shape {array.shape}, which is over {MOST_CHANNELS} channels; "
            "if channels come first, pass its transpose, .T"
        )
    return array


def channels(array: NDArray[Any]) -> int:
    return array.shape[1] if array.ndim == 2 else 1


def _scale(kind: np.dtype[Any]) -> tuple[float, float]:
    """An integer type's full scale, and its value for silence."""
    full = 2.0 ** (8 * kind.itemsize - 1)
    return full, full * (kind.kind == "u")


def floats(array: NDArray[Any]) -> NDArray[np.float32]:
    """An interleaved copy, with full scale at 1."""
    if array.dtype.kind == "f":
        return np.array(array, np.float32, order="C").reshape(-1)
    full, silence = _scale(array.dtype)
    centred = array - silence if silence else array
    return np.multiply(centred, 1 / full, dtype=np.float32, order="C").reshape(-1)


def like(array: NDArray[Any], samples: NDArray[np.float32]) -> NDArray[Any]:
    """`samples`, which it uses up, in the shape and type of `array`. Integers clip."""
    if array.dtype.kind == "f":
        return samples.reshape(array.shape).astype(array.dtype, copy=False)
    full, silence = _scale(array.dtype)
    scaled = samples if array.itemsize < 4 else samples.astype(np.float64)
    scaled *= full
    np.clip(np.rint(scaled, out=scaled), -full, full - 1, out=scaled)
    if silence:
        scaled += silence
    return scaled.reshape(array.shape).astype(array.dtype)


def series(values: ArrayLike, name: str) -> NDArray[np.float64]:
    array = _array(values, name)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} is {array.dtype}, but must be real numbers")
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}, but must have one dimension")
    return np.require(array, np.float64, ["C", "A"])
