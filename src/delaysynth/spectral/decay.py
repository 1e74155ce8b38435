"""The slowest decay of a loop over a range of delays."""

from math import pi

import numpy as np

from delaysynth.matrices import Matrix
from delaysynth.spectral.factors import factorise
from delaysynth.spectral.roots import loop_abscissa

_FEWEST_DELAYS = 9
_MOST_DELAYS = 200


def slowest_decay(A: Matrix, Ad: Matrix, up_to: float) -> tuple[float, float]:
    """The smallest ``-spectral_abscissa`` over [0, `up_to`], and the delay at which it occurs.

    The abscissa is sampled eight times for each period of the loop's oscillations, and each
    peak that could be the highest is refined by parabolas.
    """
    factors = factorise(A, Ad)
    modes = np.linalg.eigvals(np.stack([A, A + Ad])).ravel()
    fastest = abs(modes.imag)[abs(modes.real) < abs(modes.imag)].max(initial=0.0)
    samples = int(min(_FEWEST_DELAYS + 4 * fastest * up_to / pi, _MOST_DELAYS))
    abscissa = {h: loop_abscissa(factors, h) for h in np.linspace(0, up_to, samples)}
    for _ in range(12):
        delays = np.array(sorted(abscissa))
        values = np.array([abscissa[h] for h in delays])
        slopes = np.diff(values) / np.diff(delays)
        bends = np.diff(slopes) / (delays[2:] - delays[:-2])
        at = np.flatnonzero(bends < 0)
        tops = (delays[at] + delays[at + 1] - slopes[at] / bends[at]) / 2
        rise = -bends[at] * (tops - delays[at + 1]) ** 2
        highest = values.max()
        promising = (delays[at] < tops) & (tops < delays[at + 2])
        promising &= values[at + 1] + 2 * rise > highest + 1e-7 * abs(highest)
        fresh = [h for h in tops[promising] if abs(delays - h).min() > 1e-5 * up_to]
        if not fresh:
            break
        abscissa.update({h: loop_abscissa(factors, h) for h in np.unique(fresh)})
    worst = max(abscissa, key=abscissa.__getitem__)
    return -abscissa[worst], float(worst)
