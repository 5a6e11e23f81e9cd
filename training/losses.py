"""How far cleaned sound is from the voice, in four senses."""

import numpy as np
import torch
from torch import Tensor

from ear import UNIT, Ear, constant
from examples import BANDS
from fine_features import power
from hearing import RATE, SHARE_HZ, TOP_HZ, centres, spread

NAMES = ("spectrum", "error", "envelope", "ear")
FLOOR = 10 ** (-40 / 20)


def blur(window: int = 30, rate: int = 48000, warp: float = 0.766) -> Tensor:
    """From shares to the gains that the projector makes of them, were the spectrum flat.

    Diagonal averaging weights lag k by 1 - k/m, which is Fejér's kernel on the warped axis.
    """
    nu = (np.arange(2000) + 0.5) * np.pi / 2000
    omega = nu - 2 * np.arctan(warp * np.sin(nu) / (1 + warp * np.cos(nu)))
    hz, lags = omega * rate / (2 * np.pi), np.arange(window)
    bands, waves = spread(SHARE_HZ, hz), np.cos(lags[:, None] * nu)
    taps = bands.T @ waves.T / len(nu) * (1 - lags / window) * np.where(lags, 2, 1)
    heard = bands * (hz < TOP_HZ)[:, None]
    return constant(taps @ waves @ (heard / heard.sum(0)))


BLUR = blur()
EAR = Ear(SHARE_HZ, BANDS.sum(0))
FINE_EAR_HZ = centres(48, 700)
TO_FINE_EAR = constant(spread(FINE_EAR_HZ, np.linspace(0, RATE / 2, 257)))
FINE_EAR = Ear(FINE_EAR_HZ, TO_FINE_EAR.sum(0).numpy())
WINDOW = torch.hann_window(512) * (UNIT / (257 * 192)) ** 0.5


def mask_losses(shares: Tensor, sums: Tensor) -> Tensor:
    """The losses of NAMES, from blocks by batch by bands of shares and of `examples.products`."""
    xx, xs, ss, xx_compressed, xs_compressed = sums.unbind(2)
    gain, best = FLOOR + (1 - FLOOR) * shares @ BLUR, xs_compressed / xx_compressed
    spectrum = (xx_compressed * (gain.sqrt().sqrt() - best) ** 2).mean()
    out = gain * gain * xx
    error = ((out - 2 * gain * xs + ss).mean((0, 2)).clamp(min=0) + 2e-5).log10().mean()
    # Frames of about 32 ms, every 15.
    heard, meant = (
        (p[:-4:3] + p[1:-3:3] + p[2:-2:3] + p[3:-1:3]) / 4 + EAR.hush for p in (out, ss)
    )
    # The logarithm makes a tenth less annoyance worth as much in a quiet room as in a loud one.
    ear = (EAR.annoyance(heard, meant) + 0.5).log().mean()
    return torch.stack([spectrum, error, 1 - EAR.envelope_likeness(heard, meant), ear])


def sound_losses(y: Tensor, clean: Tensor) -> Tensor:
    """The losses of NAMES on the sound itself, so that what overlap-add does to a gain counts."""
    a, b = (torch.fft.rfft(v.unfold(-1, 512, 256) * WINDOW) for v in (y, clean))
    aa, bb = power(a) + 1e-11, power(b) + 1e-11
    ca, cb = (0.15 * aa.log()).exp(), (0.15 * bb.log()).exp()
    alike = (a.real * b.real + a.imag * b.imag) * (aa * bb).rsqrt()
    spectrum = ca * ca + cb * cb - 2 * ca * cb * (0.7 + 0.3 * alike)
    error = (((y - clean) ** 2).mean(-1) + 1e-3).log10().mean()
    heard, meant = ((p @ TO_FINE_EAR).transpose(0, 1) + FINE_EAR.hush for p in (aa, bb))
    ear = (FINE_EAR.annoyance(heard, meant) + 0.5).log().mean()
    envelope = 1 - FINE_EAR.envelope_likeness(heard, meant)
    return torch.stack([spectrum.sum(-1).mean(), error, envelope, ear])


def voice_loss(logits: Tensor, is_voice: Tensor) -> Tensor:
    return torch.nn.functional.binary_cross_entropy_with_logits(logits, is_voice)
