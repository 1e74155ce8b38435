"""CPU time on one thread, which other work on the machine disturbs least."""

import time
from collections.abc import Callable
from typing import Any

_SHORT = 3.0


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Seconds and the result. Short work is repeated, and its best time counts."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < _SHORT:
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def report(work: str, baseline: float, ours: float, note: str = "") -> None:
    ratio = baseline / ours
    print(f"{work}: baseline {baseline:.3g} s, ours {ours:.3g} s, {ratio:.3g} x {note}", flush=True)
