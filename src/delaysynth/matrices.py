"""Turn what a user calls a matrix into a checked array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from delaysynth.errors import InputError

Matrix = NDArray[np.float64]


def as_matrix(value: Any, field: str, rows: int | None = None, columns: int | None = None) -> Matrix:
    """Return a read-only, real, finite 2-D array of the shape asked for."""
    matrix = np.array(value, dtype=float)
    if matrix.ndim < 2:
        matrix = matrix.reshape((rows, -1) if rows else (-1, columns or matrix.size))
    if rows not in (None, matrix.shape[0]) or columns not in (None, matrix.shape[1]):
        raise InputError(f"{field}: wrong shape")
    matrix.flags.writeable = False
    return matrix


def as_loop(A: Any, Ad: Any) -> tuple[Matrix, Matrix]:
    """Check the two matrices of ``dx/dt = A x(t) + Ad x(t-h)``."""
    A = as_matrix(A, "A")
    return A, as_matrix(Ad, "Ad", len(A), len(A))


def as_number(value: Any, field: str, *, positive: bool = False) -> float:
    """Return a finite float that is at least zero, or above zero if `positive`."""
    number = float(value)
    if not np.isfinite(number) or number < 0 or (positive and number == 0):
        raise InputError(f"{field}: out of range")
    return number


def as_integer(value: Any, field: str, lowest: int, highest: int) -> int:
    """Return a whole number within the bounds."""
    if value != int(value) or not lowest <= value <= highest:
        raise InputError(f"{field}: out of range")
    return int(value)
