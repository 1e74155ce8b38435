"""Calls into the solvers. Each yields the points where the solver stopped, whatever its status.

A status proves nothing, so callers check the points. None says that the solver found the problem
infeasible, so that no other solver need be asked.
"""

import warnings
from collections.abc import Iterator
from time import monotonic

import numpy as np
from scipy import sparse

from delaysynth.solvers.sdp import Sdp, Vector, packing

# Certificates near the stability boundary have margins near 1e-9, below the usual tolerances.
_TOLERANCE = 1e-10
_SCS_BATCH, _SCS_ITERATIONS = 250, 3000

Points = Iterator[Vector | None]


class SolverFailure(Exception):
    """The solver broke down, as opposed to finding the problem infeasible."""


def solve_with_clarabel(sdp: Sdp, seconds: float) -> Points:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.time_limit = seconds
    settings.max_threads = 1
    settings.chordal_decomposition_enable = False
    if sdp.cost.any():
        settings.tol_gap_abs = settings.tol_feas = _TOLERANCE
        settings.tol_gap_rel = 1e-3
    cones = [clarabel.PSDTriangleConeT(size) for size in sdp.sizes]
    quadratic = sparse.csc_matrix((len(sdp.cost),) * 2)
    try:
        solution = clarabel.DefaultSolver(
            quadratic, sdp.cost, -sdp.coefficients, sdp.constant, cones, settings
        ).solve()
    except BaseException as error:
        # A Rust panic, such as a failed eigendecomposition, is no Exception.
        if type(error).__name__ != "PanicException":
            raise
        raise SolverFailure(f"Clarabel: {error}") from error
    yield np.array(solution.x)


def solve_with_qics(sdp: Sdp, seconds: float) -> Points:
    import qics

    unpack = sdp.unpacking()
    model = qics.Model(
        c=sdp.cost[:, None],
        G=sparse.csr_matrix(unpack @ -sdp.coefficients),
        h=(unpack @ sdp.constant)[:, None],
        cones=[qics.cones.PosSemidefinite(size) for size in sdp.sizes],
    )
    tolerance = _TOLERANCE if sdp.cost.any() else 1e-8
    try:
        with warnings.catch_warnings(action="ignore"):
            solver = qics.Solver(
                model, max_time=seconds, tol_gap=tolerance, tol_feas=tolerance, verbose=0
            )
            point = np.asarray(solver.solve()["x_opt"]).ravel()
    except (np.linalg.LinAlgError, ArithmeticError) as error:
        raise SolverFailure(f"QICS: {error}") from error
    yield point


def solve_with_scs(sdp: Sdp, seconds: float) -> Points:
    import scs

    # SCS packs the lower triangle by columns.
    order = np.concatenate(
        [
            at + packing(size)[0][np.triu_indices(size)]
            for at, size in zip(sdp.offsets, sdp.sizes, strict=True)
        ]
    )
    data = {"A": -sdp.coefficients[order].tocsc(), "b": sdp.constant[order], "c": sdp.cost}
    deadline, batch = monotonic() + seconds, _SCS_BATCH
    solver = scs.SCS(
        data, {"s": list(sdp.sizes)}, verbose=False, max_iters=batch, eps_abs=1e-7, eps_rel=1e-7
    )
    # An iterate often passes the caller's check long before SCS would call it converged.
    for _ in range(_SCS_ITERATIONS // batch):
        result = solver.solve(warm_start=True)
        status = result["info"]["status_val"]
        yield None if status == scs.INFEASIBLE else np.asarray(result["x"])
        if status == scs.SOLVED or monotonic() > deadline:
            return


def solve_with_cvxpy(name: str, sdp: Sdp, seconds: float) -> Points:
    """Any solver of cvxpy's. They share no time limit, so `seconds` acts between solves only."""
    import cvxpy

    x = cvxpy.Variable(len(sdp.cost))
    unpack = sdp.unpacking()
    coefficients, constant = unpack @ sdp.coefficients, unpack @ sdp.constant
    constraints, start = [], 0
    for size in sdp.sizes:
        rows = slice(start, start := start + size**2)
        entries = coefficients[rows] @ x + constant[rows]
        constraints.append(cvxpy.reshape(entries, (size, size), order="C") >> 0)
    try:
        with warnings.catch_warnings(action="ignore"):
            cvxpy.Problem(cvxpy.Minimize(sdp.cost @ x), constraints).solve(solver=name)
    except Exception as error:
        # MOSEK raises its own error type, and CVXOPT plain arithmetic errors.
        foreign = type(error).__module__.startswith("mosek")
        if not foreign and not isinstance(error, cvxpy.SolverError | ArithmeticError):
            raise
        raise SolverFailure(f"{name}: {error}") from error
    yield x.value
