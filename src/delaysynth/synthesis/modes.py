"""Modes that no feedback can move."""

from typing import NamedTuple

import numpy as np

from delaysynth.synthesis.goal import Goal

# A plant this close to one with a hidden mode differs from it by rounding only.
_ROUNDING = 2e-14


class FixedMode(NamedTuple):
    root: complex
    reason: str

    def describe(self, time_unit: float) -> str:
        real, imaginary = (round(x, 12) / time_unit + 0.0 for x in (self.root.real, self.root.imag))
        mode = f"{real:.6g} ± {imaginary:.6g}j" if imaginary else f"{real:.6g}"
        return f"{self.reason} the mode at s = {mode}, so no gain can make it decay as asked"


def fixed_unstable_mode(goal: Goal) -> FixedMode | None:
    """A root that is too slow for the goal under every gain, and why (the Hautus test)."""
    plant = goal.plant
    B, C = plant.B[:, goal.bound.any(axis=1)], plant.C[goal.bound.any(axis=0)]
    # A range includes h = 0, where A1 adds to A. At one delay, A1 might move the mode itself.
    A, A1 = (plant.A + plant.A1, 0 * plant.A1) if goal.whole_range else (plant.A, plant.A1)
    eigenvalues = np.linalg.eigvals(A).astype(complex)
    size = np.linalg.norm(A, 2) or 1.0
    # Rounding splits a repeated eigenvalue, but leaves the mean of the pieces accurate.
    close = abs(eigenvalues[:, None] - eigenvalues) < 1e-3 * size
    modes = np.unique(np.concatenate([close @ eigenvalues / close.sum(axis=1), eigenvalues]))
    slow = modes[(modes.real >= -goal.decay_rate - _ROUNDING * size) & (modes.imag >= 0)]
    for mode in slow[::-1]:
        shifted = (A - mode * np.eye(len(A))) / size
        for reason, pencil in (
            ("no input reaches", np.hstack([shifted, B, A1])),
            ("no output sees", np.vstack([shifted, C, A1])),
        ):
            if np.linalg.svd(pencil, compute_uv=False)[-1] <= _ROUNDING:
                return FixedMode(complex(mode), reason)
    return None
