"""The plant in units of its own, so that no search depends on the user's."""

from dataclasses import dataclass

import numpy as np

from delaysynth.matrices import Matrix
from delaysynth.plant import Plant
from delaysynth.scaling import balancing_logs
from delaysynth.spectral.factors import factorise, undelayed_roots


@dataclass(frozen=True)
class Units:
    """`plant` is the scaled plant. Multiply its delays by `time` and its gains by `gain`."""

    plant: Plant
    time: float
    gain: Matrix


def _limiting_rate(plant: Plant, decay_rate: float) -> float:
    """The speed of the fastest mode that must be moved, or else of the slowest; 0 if none."""
    speeds, must_move = [], [decay_rate]
    for delayed in (0 * plant.A1, plant.A1):
        for factor in factorise(plant.A, delayed):
            roots, error = undelayed_roots(factor)
            distinct = abs(roots) > 10 * error
            speeds += list(abs(roots[distinct]) * factor.rate)
            slow = (roots.real + error) * factor.rate >= -decay_rate
            must_move += list(abs(roots[distinct & slow]) * factor.rate)
    return float(max(must_move) or min(speeds, default=0.0))


def natural_units(plant: Plant, decay_rate: float = 0.0) -> Units:
    """Scale states, inputs, outputs and time. Plants that differ only in units come out equal."""
    n, (m, p) = plant.n_states, plant.gain_shape
    rate = _limiting_rate(plant, decay_rate)
    entries = [
        ((abs(plant.A) + abs(plant.A1)) / (rate or 1.0), 0, 0, not rate),
        (plant.B / (rate or 1.0), 0, n, not rate),
        (plant.C, n + m, 0, False),
    ]
    states, inputs, outputs, stretch = np.split(
        np.exp(balancing_logs(entries, n + m + p + 1)), [n, n + m, n + m + p]
    )
    time = 1 / rate if rate else float(stretch[0])
    similarity = time * states / states[:, None]
    scaled = Plant(
        plant.A * similarity,
        time * plant.B * inputs / states[:, None],
        plant.C * states / outputs[:, None],
        plant.A1 * similarity,
    )
    return Units(scaled, time, inputs[:, None] / outputs)
