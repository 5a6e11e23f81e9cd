"""Muon (Jordan and others, 2024) for the large matrices, and Adam for the rest."""

from typing import Any

import torch
from torch import Tensor, nn

# With much less, the first layer saturates and learning stalls.
DECAY = 0.2


def has_bfloat16(device: torch.device) -> bool:
    """Where it is there, it is twice as fast."""
    return device.type == "cuda" or torch.cpu._is_avx512_bf16_supported()


def orthogonal(g: Tensor) -> Tensor:
    """Roughly the nearest orthogonal matrix, by Newton-Schulz steps."""
    is_tall = g.shape[0] > g.shape[1]
    x = (g.T if is_tall else g) / (g.norm() + 1e-9)
    x = x.bfloat16() if has_bfloat16(x.device) else x
    for _ in range(5):
        a = x @ x.T
        x = 3.4445 * x + (2.0315 * a @ a - 4.775 * a) @ x
    return x.T if is_tall else x


class Optimiser:
    def __init__(self, network: nn.Module) -> None:
        self.all = list(network.parameters())
        self.matrices = [p for p in self.all if p.ndim == 2 and min(p.shape) > 32]
        self.momenta = [torch.zeros_like(p) for p in self.matrices]
        rest = [p for p in self.all if not any(p is matrix for matrix in self.matrices)]
        self.adam = torch.optim.Adam(rest, betas=(0.9, 0.98))

    def step(self, rate: float) -> None:
        if not nn.utils.clip_grad_norm_(self.all, 1.0).isfinite():
            return
        self.adam.param_groups[0]["lr"] = rate
        self.adam.step()
        for p, momentum in zip(self.matrices, self.momenta):
            if p.grad is not None:
                direction = orthogonal(p.grad.lerp(momentum.lerp_(p.grad, 0.05), 0.95))
                p.data.mul_(1 - DECAY * rate)
                p.data.sub_(direction, alpha=0.2 * rate * max(p.shape) ** 0.5)

    def state(self) -> dict[str, Any]:
        return {"adam": self.adam.state_dict(), "momenta": self.momenta}

    def restore(self, state: dict[str, Any]) -> None:
        self.adam.load_state_dict(state["adam"])
        self.momenta = state["momenta"]
