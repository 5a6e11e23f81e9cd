"""The product's projector at μ = 1, in a form that gradients pass through.

There H = C_S⁻¹(C_S − C_N). C_S does not depend on the mask, so it is solved once for each block,
and H is linear in the mask. This is src/denoiser/filter/design.rs over again, as it works at 48 kHz.
"""

import numpy as np
import torch
from numba import njit
from torch import Tensor

from hearing import RATE, TOP_HZ, Floats, spread
from tables import Tables, table

# The Bark warp at 48 kHz, where the window's dimensions are spread the thinnest.
WARP, HALF_RATE = 0.766, 24000
BANDS_PER_DIMENSION = 2.5
# The last bin stands for all above 8 kHz. It is given this share of the power just under that.
BEYOND, EDGE_HZ = 0.1, 6500
# No band is further under a frame's strongest, or 32-bit floats could not invert C_S.
LEAST_SHARE = 1e-8


def warped(hz: Floats) -> Floats:
    omega = hz * np.pi / HALF_RATE
    return omega + 2 * np.arctan(WARP * np.sin(omega) / (1 - WARP * np.cos(omega)))


def band_starts(edges: Floats, window: int) -> list[int]:
    """The first bin of each band, and then the number of bins. `edges` are on the warped axis."""
    starts = [0]
    for k in range(1, len(edges) - 1):
        if edges[k + 1] - edges[starts[-1]] > np.pi / (BANDS_PER_DIMENSION * window):
            starts.append(k)
    return [*starts, len(edges) - 1]


@njit(fastmath=True, cache=True, error_model="numpy")
def first_columns(lags: Floats) -> Floats:
    """Of the inverse of each row's Toeplitz matrix, by Levinson's recursion."""
    count, window = lags.shape
    out = np.empty((count, window), np.float32)
    # Rows are solved side by side, so that the inner loops are vectorised.
    for first in range(0, count, 32):
        r = lags[first : first + 32].T.copy()
        a, error, lanes = np.zeros_like(r), r[0].copy(), r.shape[1]
        a[0] = 1
        for order in range(1, window):
            reflection = np.zeros(lanes)
            for i in range(order):
                for lane in range(lanes):
                    reflection[lane] -= a[i, lane] * r[order - i, lane]
            reflection /= error
            error *= 1 - reflection * reflection
            for i in range(order // 2 + 1):
                low, high = a[i], a[order - i]
                for lane in range(lanes):
                    p, q, k = low[lane], high[lane], reflection[lane]
                    low[lane], high[lane] = p + k * q, q + k * p
        out[first : first + 32] = (a / error).T
    return out


class Projector(Tables):
    def __init__(self, mask_hz: Floats, bins: int, window: int) -> None:
        super().__init__()
        hz, lags = np.linspace(0, RATE / 2, bins), np.arange(window)
        edges = np.r_[0, (hz[:-1] + hz[1:]) / 2, HALF_RATE]
        starts = band_starts(warped(edges), window)
        members = np.repeat(np.eye(len(starts) - 1), np.diff(starts), 0)
        nu = warped(edges[starts])[:, None]
        # Each band's power is spread evenly over its stretch of the warped axis.
        mean_wave = np.diff(nu * np.sinc(nu * lags / np.pi), axis=0) / np.diff(nu, axis=0)
        to_lags = mean_wave * np.diff(edges[starts])[:, None] / HALF_RATE
        circular = np.c_[to_lags, np.zeros(len(to_lags)), to_lags[:, :0:-1]]
        self.window, self.edge = window, torch.from_numpy((EDGE_HZ < hz) & (hz < TOP_HZ))
        self.to_bins, self.pool = table(spread(mask_hz, hz).T), table(members / members.sum(0))
        self.band_of_bin, self.to_lags = members.argmax(1), torch.from_numpy(to_lags)
        # Where each band ends on the warped axis.
        self.ends = nu[1:, 0]
        self.to_circulant = self.pool @ table(np.fft.rfft(circular).real)

    def solve(self, power: Tensor) -> tuple[Tensor, Tensor]:
        """From frames by bins: each bin's weight in C_S, and the first column of C_S⁻¹."""
        power = power / (power.amax(-1, keepdim=True) + 1e-30)
        power[:, -1] = BEYOND * power[:, self.edge].mean(-1)
        power += LEAST_SHARE
        # Both covariances are of spectra that were divided by the square root of their sum.
        roots = (power @ self.pool).sqrt()
        columns = first_columns((roots.double() @ self.to_lags).numpy())
        return power / roots[:, self.band_of_bin], torch.from_numpy(columns)

    def taps(self, mask: Tensor, weights: Tensor, column: Tensor, most: Tensor | None) -> Tensor:
        """The means of H's diagonals, by the formula of docs/method.md. `most` limits each bin."""
        m, index = self.window, torch.arange(self.window, device=mask.device)
        x = torch.fft.rfft(column, 2 * m)
        shares = mask @ self.to_bins if most is None else (mask @ self.to_bins).minimum(most)
        u = torch.fft.irfft(x * ((shares * weights) @ self.to_circulant))[..., :m]
        falling, rising = (torch.fft.rfft(u * ramp, 2 * m) for ramp in (m - index, index))
        sums = torch.fft.irfft(x.conj() * falling - rising.conj() * x)[..., :m]
        return sums / (m * column[..., :1])
