from functools import cache

import numpy as np
import pytest
from loops import PLANTS, assert_sound, random_plant
from published import PAPER_GAIN, TABLE_1

from delaysynth import Plant, Status, synthesize

FIRST = PLANTS["paper_1"]


@cache
def from_the_papers_gain(strategy, order):
    return synthesize(FIRST, strategy, order, PAPER_GAIN)


@pytest.mark.parametrize(
    ("strategy", "order", "printed"), [(s, N, h) for s, N, _, h, *_ in TABLE_1]
)
def test_table_1(strategy, order, printed):
    design = from_the_papers_gain(strategy, order)
    assert (design.status, design.order) == (Status.OK, order)
    assert design.h_max == pytest.approx(printed, rel=0.01)
    assert_sound(design)


def test_jordan_beats_trace_by_about_a_quarter():
    ratios = [
        from_the_papers_gain("jordan", N).h_max / from_the_papers_gain("trace", N).h_max
        for N in (1, 2, 3)
    ]
    assert min(ratios) > 1.15
    assert np.mean(ratios) == pytest.approx(1.25, abs=0.05)


def test_free_beats_penbmi():
    design = from_the_papers_gain("free", 2)
    assert design.h_max >= 7.5
    assert_sound(design)


def test_a_vector_of_epsilons_is_lemma_2():
    assert from_the_papers_gain((1, 0.5, 1), 1).h_max == from_the_papers_gain("eps2", 1).h_max


def test_the_path_keeps_its_history_and_stop_reason():
    heard = []
    design = synthesize(FIRST, "jordan", 1, PAPER_GAIN, progress=heard.append)
    accepted = [step.h for step in design.history if step.accepted]
    assert tuple(heard) == design.history
    assert accepted == sorted(accepted) and accepted[-1] == pytest.approx(design.h_max, rel=1e-5)
    assert not design.history[-1].accepted or "no longer step" in design.message
    assert design.initial_gain == pytest.approx(np.array(PAPER_GAIN))


def test_the_second_example_tolerates_every_delay():
    design = synthesize(Plant([[0, 1], [-2, -0.1]], [0, 1]), "jordan", 2, [-1, -5])
    assert design.status == Status.STABLE_FOR_EVERY_DELAY
    assert "decay rate" in design.message
    assert_sound(design)


@pytest.mark.parametrize("strategy", ["jordan", "trace", "eps1", "eps2", "free"])
def test_a_range_is_stable_from_zero_on_the_unstable_oscillator(strategy):
    assert_sound(synthesize(PLANTS["oscillator_unstable"], strategy, 1, [-1, -5]))


@pytest.mark.parametrize(
    "plant",
    [
        Plant([[0.2, 1], [0, 0.2]], [0, 1]),
        Plant(0.2 * np.eye(2), np.eye(2)),
        Plant([[0.1, 1, 0], [-1, 0.1, 0], [0, 0, 0.2]], [[0, 0], [1, 0], [0, 1]]),
        PLANTS["state_delay"],
    ],
    ids=["defective", "repeated", "complex", "state delay"],
)
def test_jordan_on_each_kind_of_spectrum(plant):
    design = synthesize(plant, "jordan", 1)
    assert design.h_max > 0.1
    assert_sound(design)


@pytest.mark.parametrize("strategy", ["jordan", "jordan_sof"])
def test_an_invertible_c_works(strategy):
    C = np.array([[1, 2], [-1, 1]])
    design = synthesize(Plant(FIRST.A, FIRST.B, C), strategy, 1, PAPER_GAIN @ np.linalg.inv(C))
    assert design.h_max == pytest.approx(4.982, rel=0.01)
    assert_sound(design)


@pytest.mark.parametrize("strategy", ["jordan", "trace", "eps1"])
def test_state_feedback_needs_the_state(strategy):
    design = synthesize(PLANTS["helicopter"], strategy)
    assert (design.status, design.gain) == (Status.NOT_APPLICABLE, None)
    assert "rank 1 of 4" in design.message


def test_free_does_output_feedback_and_state_delay():
    for name, enough in (("helicopter", 0.6), ("state_delay", 1.1)):
        design = synthesize(PLANTS[name], "free", 1, delay_cap=enough)
        assert design.h_max == enough
        assert_sound(design)


@pytest.mark.parametrize("seed", range(12))
def test_the_three_delays_are_in_order_on_random_plants(seed):
    strategy = ["jordan", "trace", "eps1", "auto"][seed % 4]
    design = synthesize(random_plant(seed), strategy, 1 + seed % 2)
    assert_sound(design)
