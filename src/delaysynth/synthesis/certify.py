"""From proposed gains to the longest delay that has a certificate."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from delaysynth.lmi.analysis import longer_certificates, search_tolerance
from delaysynth.lmi.certificate import Certificate
from delaysynth.lmi.proof import find_flaw
from delaysynth.lmi.theorem import Prover, lmi_size
from delaysynth.matrices import Matrix
from delaysynth.solvers.runner import Runner
from delaysynth.synthesis.goal import Goal
from delaysynth.synthesis.search import Proposal

# In unknowns. A slow LMI skips the orders that seldom suffice, and those that add little.
_SLOW_LMI, _VERY_SLOW_LMI = 600, 2500


class Certified(NamedTuple):
    gain: Matrix
    certificate: Certificate


def orders_to_try(goal: Goal, order: int | None) -> list[int]:
    """The given order, or those that `auto` goes through. A pocket spans more periods."""
    if order:
        return [order]
    orders = [1, 2, 3, 4, 6] + ([] if goal.whole_range else [9, 13])
    n = goal.plant.n_states
    rank = min(n, min(goal.plant.gain_shape) + int(np.linalg.matrix_rank(goal.plant.A1)))
    unknowns = {order: lmi_size(n, rank, order)[0] for order in orders}
    if unknowns[1] > _SLOW_LMI:
        return [order for order in (2, 3, 4) if unknowns[order] < _VERY_SLOW_LMI or order == 2]
    return [order for order in orders if unknowns[order] < _VERY_SLOW_LMI]


def better_designs(
    goal: Goal, proposals: Sequence[Proposal], orders: Sequence[int], runner: Runner
) -> Iterator[Certified]:
    """Yield ever better certified designs. `proposals` come best first, `orders` lowest first."""
    highest, thorough = orders[-1], len(orders) == 1

    @cache
    def prover(index: int) -> Prover:
        return Prover(goal.plant, proposals[index].gain, goal.decay_rate, runner, thorough)

    # The search judged these in other units; what counts is the plant as the user gave it.
    usable = (index for index, proposal in enumerate(proposals) if goal.judge(*proposal))
    best, failed = None, []
    for index in usable:
        attempts = (
            prover(index).prove(proposals[index].h, N)
            for N in (orders if not failed else [highest])
        )
        if certificate := next(filter(None, attempts), None):
            best = index, certificate
            yield Certified(proposals[index].gain, certificate)
            break
        failed.append(index)
    # A gain that fails at its own delay may still beat the best a little below it.
    for index in reversed(failed):
        tolerance = 10 * search_tolerance(prover(index), highest)
        floor = best[1].h * (1 + tolerance) if best else 0.0
        if floor >= proposals[index].h or (best and not prover(index).prove(floor, highest)):
            continue
        ceiling = proposals[index].h
        for certificate in longer_certificates(prover(index), highest, floor, ceiling, tolerance):
            if goal.judge(proposals[index].gain, certificate.h):
                best = index, certificate
                yield Certified(proposals[index].gain, certificate)
    for order in reversed(orders[:-1] if best and failed else []):
        assert best is not None
        certificate = prover(best[0]).prove(best[1].h, order)
        if certificate is None:
            return
        yield Certified(proposals[best[0]].gain, certificate)


def shortened(goal: Goal, design: Certified, keep_decay: bool) -> Certified:
    """Round the gain to the fewest digits for which the same certificate still holds."""
    gain, certificate = design
    decay = goal.decay(gain, certificate.h) if keep_decay else 0.0
    for digits in range(5, 16, 2):
        rounded = goal.clipped(np.array([[float(f"{k:.{digits}g}") for k in row] for row in gain]))
        if (
            find_flaw(goal.plant, rounded, certificate) is None
            and goal.judge(rounded, certificate.h)
            and (not keep_decay or goal.decay(rounded, certificate.h) > 0.999 * decay)
        ):
            return Certified(rounded, certificate)
    return design
