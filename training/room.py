"""The limit that the room's noise sets on the mask. This is src/denoiser/room.rs over again.

The network is trained without it, so that it does not come to lean on it.
"""

import numpy as np
from numba import njit

from hearing import BLOCKS_PER_SECOND, FIRST_HEARD, LEAST_POWER, RATE, Floats, track


def is_voiced(frame: Floats) -> bool:
    """As src/denoiser/analysis/voicing.rs."""
    slopes = np.diff(frame.reshape(96, -1).sum(1))
    pairs = ((slopes[:-period], slopes[period:]) for period in range(10, 57))
    return any(a @ b > 0.5 * np.sqrt((a @ a) * (b @ b)) for a, b in pairs)


def steady_noise(noisy: Floats, heard: Floats) -> Floats:
    """Unlike the network's own, it passes over a word that opens the stream."""
    voice, hop_len, is_room = 0, RATE // BLOCKS_PER_SECOND, np.ones(len(heard), bool)
    for hop in range(FIRST_HEARD, BLOCKS_PER_SECOND // 2):
        frame = noisy[: (hop + 1) * hop_len][-round(0.024 * RATE) :]
        voice = min(16, voice + 2) if is_voiced(frame) else max(0, voice - 1)
        is_room[hop] = voice == 0 or is_room[FIRST_HEARD:hop].sum() >= 16
    return track(heard[is_room])[np.cumsum(is_room) - 1]


@njit(cache=True, error_model="numpy")
def largest_shares(heard: Floats, steady: Floats, voice: Floats, hops: int) -> Floats:
    """From hops by bands, for each block of so many hops: the tracker's part, and then the least.

    `voice` is the probability that the network gives at the end of each block.
    """
    bands = heard.shape[1]
    out = np.zeros((len(voice), bands + 1), np.float32)
    noise, speech, pause_hops, heard_hops = np.full(bands, LEAST_POWER), np.zeros(bands), 0, 0
    for block in range(len(voice)):
        for hop in range(block * hops, (block + 1) * hops):
            is_pause, is_heard = pause_hops > 10, hop >= FIRST_HEARD
            heard_hops += is_pause and is_heard
            rise = (np.inf if heard_hops < 40 else 1.05) if is_pause else 1.0
            share = np.minimum(heard[hop] / noise, 1).mean() if is_heard else 1.0
            most = noise * (share if share < 0.2 else rise)
            noise = np.maximum(np.minimum(steady[hop], most), LEAST_POWER)
            expected = 0.7 * speech + 0.3 * np.maximum(heard[hop] - 1.5 * noise, 0)
            expected = np.maximum(expected, 1.5e-6 * noise)
            speech = (expected / (expected + 1.5 * noise)) ** 2 * heard[hop]
        pause_hops = pause_hops + hops if voice[block] < 0.3 else 0
        likely = min(voice[block], np.minimum(speech / noise, 10).mean() / 0.5)
        out[block, :-1] = 1.4 * speech / (speech + (6 - 4 * likely) * noise)
        out[block, -1] = 0.02 + 0.25 * likely**2
    return out
