"""The paper's algorithm as one would script it: a cvxpy problem rebuilt at each step, and Clarabel.

It shares no code with the library, and checks nothing that the solver says.
"""

import warnings

import cvxpy as cp
import numpy as np
import scipy.linalg

MARGIN = 1e-6


def _theorem_1(n: int, N: int, h: float) -> tuple[cp.Expression, list]:
    P = cp.Variable(((N + 1) * n,) * 2, symmetric=True)
    S, R = (cp.Variable((n, n), symmetric=True) for _ in "SR")

    def row(*weights: float) -> np.ndarray:
        return np.kron([[*weights, *[0] * (N + 3 - len(weights))]], np.eye(n))

    def gamma(k: int) -> np.ndarray:
        tail = [-(2 * i + 1) * (1 - (-1) ** (k + i)) if i <= k else 0 for i in range(N)]
        return row(0, 1, (-1) ** (k + 1), *tail)

    F, now, delayed = row(1), row(0, 1), row(0, 0, 1)
    G = np.vstack([now, h * np.eye((N + 3) * n)[3 * n :]])
    H = np.vstack([F, *map(gamma, range(N))])
    Phi = G.T @ P @ H + H.T @ P @ G + now.T @ S @ now - delayed.T @ S @ delayed + h**2 * F.T @ R @ F
    for k in range(N + 1):
        Phi = Phi - (2 * k + 1) * gamma(k).T @ R @ gamma(k)
    return Phi, [X >> MARGIN * np.eye(X.shape[0]) for X in (P, S, R)]


def _is_feasible(negative: cp.Expression, constraints: list) -> bool:
    strict = (negative + negative.T) / 2 << -MARGIN * np.eye(negative.shape[0])
    problem = cp.Problem(cp.Minimize(0), [*constraints, strict])
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=cp.CLARABEL, max_threads=1)
    except cp.SolverError:
        return False
    return problem.status == cp.OPTIMAL


def analysis_lmi(A: np.ndarray, Ad: np.ndarray, N: int, h: float) -> bool:
    n = len(A)
    Phi, constraints = _theorem_1(n, N, h)
    M_perp = np.vstack([np.hstack([A, Ad, np.zeros((n, N * n))]), np.eye((N + 2) * n)])
    return _is_feasible(M_perp.T @ Phi @ M_perp, constraints)


def synthesis_lmi(
    A: np.ndarray, B: np.ndarray, K: np.ndarray, N: int, h: float
) -> np.ndarray | None:
    """One step of Corollary 2, for an A with distinct real eigenvalues."""
    n, m = B.shape
    eigenvalues, T = np.linalg.eig(A)
    A, B = np.diag(eigenvalues), np.linalg.solve(T, B)
    Phi, constraints = _theorem_1(n, N, h)
    diagonal, K_bar, zeros = cp.Variable(n), cp.Variable((m, n)), np.zeros((n, N * n))
    X = cp.diag(diagonal)
    F_W = np.hstack([np.eye(n), -A, -np.diag(np.diag(B @ K @ T)), zeros])
    slack = cp.hstack([X, -A @ X, -B @ K_bar, zeros]).T @ F_W
    if not _is_feasible(Phi + slack + slack.T, constraints):
        return None
    return K_bar.value / diagonal.value @ np.linalg.inv(T)


def design(A: np.ndarray, B: np.ndarray, K: np.ndarray, N: int, enough: float) -> tuple[float, int]:
    """Start at a tiny delay, step by one, and divide the step by ten on failure.

    Returns the delay reached and the number of solves.
    """
    reached, trial, step, solves = 0.0, 0.01, 1.0, 0
    while step > 5e-4 and reached < enough:
        gain = K
        for _ in range(3):
            improved = synthesis_lmi(A, B, gain, N, trial)
            solves += 1
            if improved is None:
                break
            gain = improved
        if gain is K:
            step /= 10
        else:
            K, reached = gain, trial
        trial = reached + step
    return reached, solves


def kronecker_margin(A: np.ndarray, Ad: np.ndarray) -> float:
    """The delay margin from the pencil of size 2n² (Chen, Gu and Nett), with fixed tolerances."""
    identity, size = np.eye(len(A)), len(A) ** 2
    zero, one = np.zeros((size, size)), np.eye(size)
    middle = np.kron(A, identity) + np.kron(identity, A)
    left = np.block([[zero, one], [-np.kron(identity, Ad), -middle]])
    right = np.block([[one, zero], [zero, np.kron(Ad, identity)]])
    delays = [
        -np.angle(z) % (2 * np.pi) / s.imag
        for z in scipy.linalg.eigvals(left, right)
        if abs(abs(z) - 1) < 1e-6
        for s in np.linalg.eigvals(A + z * Ad)
        if abs(s.real) < 1e-6 and s.imag > 0
    ]
    return min(delays, default=np.inf)
