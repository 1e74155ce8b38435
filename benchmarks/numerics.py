"""The library beside the baseline: ``python -m benchmarks numerics``."""

from functools import partial

import numpy as np

from benchmarks import baseline
from benchmarks.plants import PAPER_GAIN, random_loop, reference_plants
from benchmarks.timing import report, timed
from delaysynth import Plant, delay_margin, synthesize
from delaysynth.lmi.modal import modal_form
from delaysynth.lmi.structured import StructuredSlack
from delaysynth.lmi.theorem import Prover
from delaysynth.solvers.runner import Runner

ORDER = 2
# Shares of the longest delay at which the LMI is feasible.
PLACES = {"inside": 0.5, "near the boundary": 0.98}


def whole_design() -> None:
    plant = reference_plants()["paper_1"]
    for order in (1, 3):
        ours, design = timed(partial(synthesize, plant, "jordan", order, PAPER_GAIN))
        script = partial(baseline.design, plant.A, plant.B, PAPER_GAIN, order, design.h_max)
        theirs, (reached, solves) = timed(script)
        note = (
            f"(h_max {reached:.3f} and {design.h_max:.3f}; {solves} and {design.n_solves} solves)"
        )
        report(f"jordan design, N = {order}", theirs, ours, note)


def _prove(A: np.ndarray, Ad: np.ndarray, h: float) -> bool:
    return Prover(Plant(A, np.eye(len(A))), Ad, 0.0, Runner()).prove(h, ORDER) is not None


def _synthesise(plant: Plant, gain: np.ndarray, h: float) -> bool:
    slack = StructuredSlack(plant, ORDER, Runner(), modal_form(plant.A))
    return slack.improve(gain, [h], 0.0) is not None


def one_analysis_lmi(n: int) -> None:
    """Ad has full rank, so the reduced functional gives no head start. Ours includes the proof."""
    A, Ad = random_loop(n, n)
    for place, share in PLACES.items():
        h = share * delay_margin(A, Ad)
        ours, proved = timed(partial(_prove, A, Ad, h))
        theirs, feasible = timed(partial(baseline.analysis_lmi, A, Ad, ORDER, h))
        report(f"analysis LMI, n = {n}, {place}", theirs, ours, f"(feasible: {feasible}, {proved})")


def one_synthesis_lmi(n: int) -> None:
    generator = np.random.default_rng(n)
    basis = np.eye(n) + 0.3 * generator.normal(size=(n, n)) / np.sqrt(n)
    A = basis @ np.diag(np.linspace(-1, 0.3, n)) @ np.linalg.inv(basis)
    plant = Plant(A, generator.normal(size=(n, n)) / np.sqrt(n) + 2 * np.eye(n))
    gain = -np.linalg.inv(plant.B)
    # The modes decouple, so the boundary is that of the most unstable one, which is cheap to find.
    low, high = 0.0, 4.0
    for _ in range(12):
        middle = (low + high) / 2
        feasible = all(_synthesise(Plant(a, 1), -np.eye(1), middle) for a in (-1, 0.3))
        low, high = (middle, high) if feasible else (low, middle)
    for place, share in PLACES.items():
        ours, found = timed(partial(_synthesise, plant, gain, share * low))
        theirs, K = timed(partial(baseline.synthesis_lmi, A, plant.B, gain, ORDER, share * low))
        note = f"(feasible: {K is not None}, {found})"
        report(f"synthesis LMI, n = {n}, {place}", theirs, ours, note)


def margins() -> None:
    loop = random_loop(20, 3)
    (theirs, pencil), (ours, margin) = (
        timed(partial(method, *loop)) for method in (baseline.kronecker_margin, delay_margin)
    )
    report("delay_margin, n = 20, rank 3", theirs, ours, f"({pencil:.8g} and {margin:.8g})")
    ours, margin = timed(partial(delay_margin, *random_loop(100, 3)))
    print(f"delay_margin, n = 100, rank 3: {ours:.3g} s ({margin:.8g})")


def main() -> None:
    whole_design()
    margins()
    for n in (12, 20):
        one_analysis_lmi(n)
        one_synthesis_lmi(n)
