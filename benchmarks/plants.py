"""The plants that the benchmarks run on."""

from pathlib import Path

import numpy as np

from delaysynth import Plant
from delaysynth.inputs.documents import load_document
from delaysynth.inputs.system import read_system

PAPER_GAIN = np.array([[1.2, 0], [-1, 1.8]])


def reference_plants() -> dict[str, Plant]:
    config = Path(__file__).parents[1] / "config" / "benchmark_plants.yaml"
    systems = load_document(config)["systems"]
    return {name: read_system(entry, config.parent, name).plant for name, entry in systems.items()}


def spring_chain(n: int) -> Plant:
    """n/2 lightly damped unit masses in a line, with a force on the first and on the last.

    Springs join neighbours. Each mass also has a weak negative spring to the ground, like a row of
    inverted pendulums, so the chain falls over as a whole.
    """
    masses = n // 2
    links = np.diff(np.eye(masses), axis=0)
    coupling, identity = links.T @ links, np.eye(masses)
    stiffness, damping = coupling - 0.02 * identity, 0.05 * coupling + 0.02 * identity
    A = np.block([[0 * identity, identity], [-stiffness, -damping]])
    return Plant(A, np.eye(n)[:, [masses, n - 1]])


def random_loop(n: int, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """A dense, stable A, and an Ad of this rank that is strong enough to limit the delay."""
    generator = np.random.default_rng(n + rank)
    A = generator.normal(size=(n, n)) / np.sqrt(n)
    A -= (np.linalg.eigvals(A).real.max() + 0.1) * np.eye(n)
    directions = np.linalg.eigh(A + A.T)[1][:, n - rank :]
    return A, -2 * directions @ directions.T
