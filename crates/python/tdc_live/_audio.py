"""Recordings and streams."""

import logging
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import channels as channels_of
from ._arguments import count, floats, like, sound
from ._settings import Live, Quality, Settings, Voices, options

if TYPE_CHECKING:
    from typing_extensions import Unpack

log = logging.getLogger("tdc_live")


def denoise(samples: ArrayLike, rate: float, **settings: "Unpack[Settings]") -> NDArray[Any]:
    """Cleans a whole recording as `tdc-live clean` does, into a new array of its shape and type.

    samples: mono, or frames by channels. Floats have full scale at 1, and integers at their limit.
    quality: "auto" is "best".
    mu: 0 to 100. Higher removes more noise, and more voice with it.
    floor_db: the most that any frequency is turned down, -100 to 0. The default is -50, or
        -30 at "fast".
    gate_db: the gain in pauses, -100 to 0, where 0 is off. The default is -46, or off with a floor.
    estimator: "learned" keeps only voices, and "tracker" removes only steady noise. "auto" is
        "learned", but keeps music that stands alone, and is "tracker" if there is no voice at all.
        The logger "tdc_live" tells of either at the level INFO.
    agc: automatic gain control, which brings speech to -23 dBFS.
    voices: "nearest" also removes people further from the microphone. It needs the network.
    gain_db, window, warp, dimension: as the program's flags.
    """
    chosen = options(settings)
    array = sound(samples, "samples")
    flat = floats(array)
    _, lacks_voice, music = _native.clean_recording(
        flat, count(rate, "rate"), channels_of(array), chosen
    )
    if lacks_voice:
        log.info("no voice was found, so only steady noise was removed")
    for start, end in music:
        log.info("music was left as it is from %.1f to %.1f s", start, end)
    return like(array, flat)


def voice_probability(
    samples: ArrayLike, rate: float, *, quality: Quality = "auto"
) -> NDArray[np.float32]:
    """For each 10 ms of a recording, how likely it is to hold a voice, from 0 to 1."""
    array = sound(samples, "samples")
    chosen = options({"quality": quality, "estimator": "learned"})
    voice, _, _ = _native.clean_recording(
        floats(array), count(rate, "rate"), channels_of(array), chosen
    )
    return voice


class Denoiser:
    """Cleans a stream, `latency` frames late. Use each from one thread at a time.

    The settings are those of `denoise`, but the quality "auto" is "fast". With
    `reference_channels`, it also cancels the echo of a loudspeaker.

    A pickled or copied denoiser has the same settings, and starts a new stream.
    """

    mu = Live[float]()
    floor_db = Live[float | None]()
    gate_db = Live[float | None]()
    gain_db = Live[float]()
    agc = Live[bool]()
    voices = Live[Voices]()

    def __init__(
        self,
        rate: float,
        channels: int = 1,
        *,
        reference_channels: int = 0,
        **settings: "Unpack[Settings]",
    ) -> None:
        self._chosen = settings
        self._rate = count(rate, "rate")
        self._channels = count(channels, "channels")
        self._played = count(reference_channels, "reference_channels")
        self._start()

    def _start(self) -> None:
        chosen = options(self._chosen)
        self._stream = _native.Stream(self._rate, self._channels, self._played, chosen)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_stream"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start()

    def process(self, samples: ArrayLike, reference: ArrayLike | None = None) -> NDArray[Any]:
        """Cleans any number of frames, into a new array of their shape and type.

        `reference` is as many frames of what the loudspeaker played meanwhile. None is silence.
        """
        array = sound(samples, "samples")
        if channels_of(array) != self._channels:
            raise ValueError(
                f"samples has shape {array.shape}, but the denoiser has channels={self._channels}"
            )
        if reference is None:
            played = np.zeros(len(array) * self._played, np.float32)
        else:
            given = sound(reference, "reference")
            if (len(given), channels_of(given)) != (len(array), self._played):
                raise ValueError(
                    f"reference has shape {given.shape}, but samples has {len(array)} frames "
                    f"and the denoiser has reference_channels={self._played}"
                )
            played = floats(given)
        flat = floats(array)
        self._stream.process(flat, played)
        return like(array, flat)

    def reset(self) -> None:
        """Forgets all sound, to start a new stream. The settings stay."""
        self._stream.reset()

    @property
    def latency(self) -> int:
        """In frames."""
        return self._stream.latency()

    @property
    def voice_probability(self) -> float:
        """How likely it is that the last block held a voice, from 0 to 1."""
        return self._stream.voice_probability()

    @property
    def echo_removed_db(self) -> float | None:
        """How far the echo has lately been turned down. None while no echo is found."""
        return self._stream.echo_removed_db()
