"""Measured time series, by the projectors of Luo, Zhang and Small."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import count as _count
from ._arguments import series as _series

__all__ = [
    "Cleaned",
    "Embedding",
    "Spread",
    "Surrogates",
    "clean",
    "false_neighbours",
    "projector",
    "rossler",
    "snr_db",
]

Values = NDArray[np.float64]
_Record = tuple[Values, bool, int | None] | None


class Embedding(NamedTuple):
    """What false nearest neighbours chose."""

    dimension: int
    delay: int
    theiler_window: int
    false_share: float


class Spread(NamedTuple):
    """A figure, and how far it scatters over surrogates."""

    mean: float
    deviation: float | None


@dataclass(frozen=True)
class Cleaned:
    """The SNR is exact with paired noise, estimated with a record, and None with neither."""

    values: Values
    embedding: Embedding | None
    snr_db_before: Spread | None
    snr_db_after: Spread | None


def _method(
    mu: float | None,
    dimension: int | None,
    noise: ArrayLike | None,
    paired_noise: ArrayLike | None,
    surrogates: int | None = None,
) -> tuple[float, int | None, _Record]:
    record: _Record = None
    if noise is not None and paired_noise is not None:
        raise ValueError("give noise or paired_noise, not both")
    if noise is not None:
        number = None if surrogates is None else _count(surrogates, "surrogates")
        record = (_series(noise, "noise"), False, number)
    elif surrogates is not None:
        raise ValueError("surrogates are made from a record of the noise; give noise")
    elif paired_noise is not None:
        record = (_series(paired_noise, "paired_noise"), True, None)
    if mu is None:
        mu = 0.0 if record is None or dimension is not None else 1.0
    if mu != 0 and dimension is not None:
        raise ValueError("dimension is for least squares, which is mu=0")
    return mu, None if dimension is None else _count(dimension, "dimension"), record


def clean(
    series: ArrayLike,
    window: int = 30,
    *,
    mu: float | None = None,
    dimension: int | None = None,
    noise: ArrayLike | None = None,
    paired_noise: ArrayLike | None = None,
    surrogates: int | None = None,
) -> Cleaned:
    """Cleans a series as `tdc-live series` does, with a window of 2 to 512.

    mu: 0 is least squares, and the default unless the noise is known. Then the default is 1.
    dimension: how many EOFs least squares keeps. False neighbours choose, unless it is given.
    noise: a stretch of the noise alone, for the covariance form.
    paired_noise: the noise sample for sample, for the general form.
    surrogates: estimates C_N from so many surrogates of `noise`, and gives the SNR a spread.
    """
    method = _method(mu, dimension, noise, paired_noise, surrogates)
    values, embedding, snr = _native.clean_series(
        _series(series, "series"), _count(window, "window"), *method
    )
    before, after = (Spread(*it) for it in snr) if snr else (None, None)
    return Cleaned(values, Embedding(*embedding) if embedding else None, before, after)


def projector(
    series: ArrayLike,
    window: int = 30,
    *,
    mu: float | None = None,
    dimension: int | None = None,
    noise: ArrayLike | None = None,
    paired_noise: ArrayLike | None = None,
) -> Values:
    """The matrix H of Z = S @ H, where each row of S is a window of the series.

    The arguments are those of `clean`. Unlike there, no mean is removed.
    """
    window, method = _count(window, "window"), _method(mu, dimension, noise, paired_noise)
    return _native.projector(_series(series, "series"), window, *method).reshape(window, window)


def false_neighbours(series: ArrayLike, window: int = 30) -> Embedding:
    """The least dimension, up to `window`, after which false neighbours are gone or stop falling."""
    return Embedding(*_native.false_neighbours(_series(series, "series"), _count(window, "window")))


class Surrogates:
    """Pseudo-periodic surrogates: series that move as a record does, but are not that record."""

    def __init__(self, record: ArrayLike) -> None:
        self._record = _series(record, "record").copy()
        self._native = _native.Surrogates(self._record)

    def __reduce__(self) -> tuple[type["Surrogates"], tuple[Values]]:
        return type(self), (self._record,)

    @property
    def radius(self) -> float:
        """The radius of the walk's jumps, in the record's units."""
        return self._native.radius()

    def generate(self, length: int, seed: int = 0) -> Values:
        """A seed repeats it."""
        return self._native.generate(_count(length, "length"), _count(seed, "seed", 2**63))


def rossler(length: int) -> Values:
    """The x of the paper's Rössler system. Its own series has 9,000 values."""
    return _native.rossler(_count(length, "length"))


def snr_db(clean: ArrayLike, estimate: ArrayLike) -> float:
    """The power of `clean` over that of the estimate's error."""
    return _native.snr_db(_series(clean, "clean"), _series(estimate, "estimate"))
