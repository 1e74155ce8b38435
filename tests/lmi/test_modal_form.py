import numpy as np
import pytest
from scipy.linalg import block_diag

from delaysynth.lmi.modal import modal_form

ROTATION = np.array([[0.1, 2], [-2, 0.1]])


def in_modal_coordinates(form, matrix):
    return np.linalg.solve(form.T, matrix @ form.T)


def test_example_1_of_the_paper():
    A = np.array([[5.0, 3, 3, 2], [0, 2, -2, -2], [-1, -1, 3, 0], [1, 1, 1, 4]])
    form = modal_form(A)
    assert form.blocks.tolist() == [0, 0, 0, 1]
    assert form.block_means(in_modal_coordinates(form, A)) == pytest.approx([4, 4, 4, 2])
    second = in_modal_coordinates(form, np.diag([1.0, 1, 3, 3]))
    assert form.block_means(second) == pytest.approx([7 / 3, 7 / 3, 7 / 3, 1])


@pytest.mark.parametrize(
    ("blocks", "sizes"),
    [
        ([1, 2, -3], [1, 1, 1]),
        ([ROTATION, -1], [1, 2]),
        ([ROTATION, ROTATION, 3], [1, 4]),
        ([np.eye(3, k=1), -1], [1, 3]),
        ([[[1, 1], [0, 1 + 1e-6]], -1], [1, 2]),
        ([np.zeros((3, 3))], [3]),
    ],
)
def test_blocks_decouple_with_a_well_conditioned_change(blocks, sizes):
    n = sum(sizes)
    mixing = np.eye(n) + 0.3 * np.random.default_rng(n).normal(size=(n, n))
    A = mixing @ block_diag(*blocks) @ np.linalg.inv(mixing)
    form = modal_form(A)
    assert sorted(np.bincount(form.blocks)) == sizes
    assert np.linalg.cond(form.T) < 1e3
    coupling = in_modal_coordinates(form, A) * (form.blocks[:, None] != form.blocks)
    assert abs(coupling).max() < 1e-9
