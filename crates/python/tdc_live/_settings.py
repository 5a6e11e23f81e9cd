"""The keywords' types. Their names, defaults and ranges are those of the library's table."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Generic, Literal, TypedDict, TypeVar

import numpy as np

from . import _native

Quality = Literal["auto", "fast", "high", "best"]
Estimator = Literal["auto", "learned", "tracker"]
Voices = Literal["all", "nearest"]
T = TypeVar("T")


class Settings(TypedDict, total=False):
    quality: Quality
    mu: float
    gate_db: float | None
    floor_db: float | None
    gain_db: float
    agc: bool
    voices: Voices
    estimator: Estimator
    window: int | None
    warp: float | Literal["bark"]
    dimension: int


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return "auto" if value is None else value
    return str(value) if isinstance(value, bool | np.bool_) else repr(float(value))


def options(chosen: Mapping[str, Any]) -> _native.Options:
    return _native.Options({name: _text(value) for name, value in chosen.items()})


class Live(Generic[T]):
    """A setting that may be changed between two calls, without a click."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, denoiser: Any, owner: type | None = None) -> T:
        if denoiser is None:
            return self  # type: ignore[return-value]
        text = options(denoiser._chosen).text(self._name)
        value: Any = {"auto": None, "on": True, "off": False}.get(text, text)
        with suppress(ValueError):
            value = float(text)
        return value  # type: ignore[no-any-return]

    def __set__(self, denoiser: Any, value: T) -> None:
        chosen = {**denoiser._chosen, self._name: value}
        denoiser._stream.adjust(options(chosen))
        denoiser._chosen = chosen
