"""The inputs of the fine stage: 96 bands every 10 ms, close enough to part harmonics.

This is src/denoiser/estimate/fine/features.rs over again. test_recipe.py holds the two together.
"""

import numpy as np
import torch
from torch import Tensor, nn

from hearing import INPUT_HZ, RATE, SHARE_HZ, Floats, band_powers, features, loudness, spread
from network import Network

HOP, SIZE = 160, 512
FINE_HZ = np.r_[np.arange(2, 66) * RATE / SIZE, np.geomspace(2080, 7800, 32)]
BANDS, KINDS = len(FINE_HZ), 8


def table(values: Floats) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)


def sine_window(rise: int, fall: int) -> Tensor:
    up, down = (np.sin(np.pi / 2 * (np.arange(n) + 0.5) / n) for n in (rise, fall))
    window = np.r_[np.zeros(SIZE - rise - fall), up, down[::-1]]
    return table(window / np.linalg.norm(window))


TO_BINS = table(spread(FINE_HZ, np.linspace(0, RATE / 2, SIZE // 2 + 1)).T)
POOL = (TO_BINS / TO_BINS.sum(1, keepdim=True)).T.contiguous()
FROM_SHARES, FROM_INPUTS = (table(spread(hz, FINE_HZ).T) for hz in (SHARE_HZ, INPUT_HZ))
# The 20 ms that are filtered, and 32 ms that lean toward the newest samples.
SHORT, LONG = sine_window(HOP, HOP), sine_window(400, 112)
UNTURN = torch.exp(-2j * torch.pi * torch.arange(SIZE // 2 + 1) * HOP / SIZE)
# Each band less the mean of the nine around it.
NEAR = (torch.arange(BANDS)[:, None] - torch.arange(BANDS)).abs() <= 4
RIPPLE = torch.eye(BANDS) - NEAR / NEAR.sum(0)


def power(z: Tensor) -> Tensor:
    return torch.addcmul(z.real * z.real, z.imag, z.imag)


@torch.no_grad()
def inputs(noisy: Tensor, first: Network) -> tuple[list[Tensor], Tensor]:
    """Each lane's features, as frames by kinds by bands, and the first stage's context.

    Frame t ends with sample (t + 1) HOP.
    """
    heard = [band_powers(x) for x in noisy.numpy()]
    x = torch.from_numpy(np.stack([features(powers) for powers in heard], 1))
    logits, context, _ = first.with_context(x)
    loud = torch.from_numpy(np.stack([loudness(powers.mean(1))[1::2] for powers in heard], 1))
    level, snr = x[1::2].unbind(2)
    base, later = (logits[k::2].clamp(-7, 7) @ FROM_SHARES for k in (0, 1))
    steady = ((level - 0.75) * 4 - snr * 2.5) @ FROM_INPUTS
    lanes = zip(noisy, *(v.unbind(1) for v in (loud, steady, base, later)))
    return [lane_features(*lane) for lane in lanes], context


def lane_features(x: Tensor, loud: Tensor, steady: Tensor, base: Tensor, later: Tensor) -> Tensor:
    frames = nn.functional.pad(x, (SIZE - HOP, 0)).unfold(-1, SIZE, HOP) * (2 / loud).sqrt()
    short, long = torch.fft.rfft(frames * SHORT), torch.fft.rfft(frames * LONG)
    strength = power(long)
    near, far = ((p @ POOL + 1e-6).log() for p in (power(short), strength))
    # How far each bin's phase moved from that of its own centre frequency.
    turn = long * nn.functional.pad(long, (0, 0, 1, -1)).conj() * UNTURN
    length = power(turn).sqrt() @ POOL + 1e-9
    turns = [part.contiguous() @ POOL / length for part in (turn.real, turn.imag)]
    # Rectifying the first stage's voice brings back harmonics that noise buried (Plapous, 2006).
    voice = torch.fft.irfft(long * (base.sigmoid() @ TO_BINS)).abs()
    voice -= voice.mean(-1, keepdim=True) * (LONG / LONG.mean())
    comb = (power(torch.fft.rfft(voice)) @ POOL + 1e-9).log() @ RIPPLE
    levels = [far / 4 + 0.75, (near - far) / 1.5, (far - steady) / 2.5]
    return torch.stack([*levels, base / 3, (later - base) / 1.5, comb / 1.5, *turns], 1)
