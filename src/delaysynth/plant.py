"""The plant to control."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from delaysynth.matrices import Matrix, as_matrix


@dataclass(frozen=True, eq=False, init=False)
class Plant:
    """``dx/dt = A x(t) + A1 x(t-h) + B u(t-h)``, ``y = C x``; A1 = 0 and C = I by default."""

    A: Matrix
    B: Matrix
    C: Matrix
    A1: Matrix

    def __init__(self, A: Any, B: Any, C: Any = None, A1: Any = None) -> None:
        A = as_matrix(A, "A")
        n = len(A)
        checked = {
            "A": A,
            "B": as_matrix(B, "B", rows=n),
            "C": as_matrix(np.eye(n) if C is None else C, "C", columns=n),
            "A1": as_matrix(np.zeros((n, n)) if A1 is None else A1, "A1", n, n),
        }
        for name, matrix in checked.items():
            object.__setattr__(self, name, matrix)

    @property
    def n_states(self) -> int:
        return self.A.shape[0]

    @property
    def gain_shape(self) -> tuple[int, int]:
        """(inputs, outputs)."""
        return self.B.shape[1], self.C.shape[0]

    def delayed_matrix(self, gain: Any) -> Matrix:
        """``Ad = A1 + B K C``, which multiplies ``x(t-h)`` once the loop is closed."""
        return self.A1 + self.B @ as_matrix(gain, "gain", *self.gain_shape) @ self.C
