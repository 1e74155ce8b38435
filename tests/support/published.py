"""Closed loops and figures from the literature. The matrices are the cited authors'."""

from math import inf, pi

# Each has A, Ad and its known stable intervals, margin or rightmost root, recomputed.
LOOPS = {
    # Peet, IEEE TAC 64(3):944-959, Example A.
    "integrator": {"A": [[0]], "Ad": [[-1]], "up_to": 5, "stable_intervals": [[0, 1.5707963]]},
    # Gu, Kharitonov, Chen, Stability of Time-Delay Systems, 2003, p. 192.
    "classic": {
        "A": [[-2, 0], [0, -0.9]],
        "Ad": [[-1, 0], [-1, -1]],
        "up_to": 10,
        "stable_intervals": [[0, 6.1725814]],
        "certified_by_order": {1: 6.059, 2: 6.166, 3: 6.172},
    },
    # Gu, Kharitonov, Chen, Stability of Time-Delay Systems, 2003, p. 193.
    "unstable_without_delay": {
        "A": [[0, 1], [-2, 0.1]],
        "Ad": [[0, 0], [1, 0]],
        "up_to": 10,
        "stable_intervals": [[0.1001683, 1.7178582]],
    },
    # Peet, IEEE TAC 64(3):944-959, Example E; Seuret and Gouaisbaut, ECC 2014, pp. 448-453.
    "four_pockets": {
        "A": [[0, 0, 1, 0], [0, 0, 0, 1], [-11, 10, 0, 0], [5, -15, 0, -0.25]],
        "Ad": [[0, 0, 0, 0], [0, 0, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0]],
        "up_to": 10,
        "stable_intervals": [
            [0, 1.4246622],
            [2.6721649, 3.9404877],
            [5.4715993, 6.4563131],
            [8.2710337, 8.9721386],
        ],
    },
    # Haag, Muenz, Allgoewer, Comparison of Different Stability Conditions for Linear Time-Delay
    # Systems with Incommensurate Delays, 2009, Example 1.
    "touching_root": {"A": [[0, 1], [-1, -1]], "Ad": [[0, 0], [0, -1]], "margin": pi},
    # Fridman, Introduction to Time-Delay Systems, 2014 (LMI of p. 64).
    "delay_independent": {
        "A": [[-3, -2.5], [1, 0.5]],
        "Ad": [[0.525, 0.875], [-0.175, -0.525]],
        "margin": inf,
    },
    # ControlSystems.jl test suite.
    "stiff_double_mass": {
        "A": [
            [0, 1, 0, 0, 0],
            [-100, -2, 100, 1, 1],
            [0, 0, 0, 1, 0],
            [100, 1, -100, -2, 0],
            [0, 0, 0, 0, -500],
        ],
        "Ad": [
            [0, 0, 0, 0, 0],
            [0, 0, 0, 0, 0],
            [0, 0, 0, 0, 0],
            [0, 0, 0, 0, 0],
            [-50000, 0, 0, 0, 0],
        ],
        "up_to": 0.5,
        "stable_intervals": [[0, 0.0374335]],
    },
    # Verheyden, Luzyanina, Roose, J. Comput. Appl. Math. 214, 2008, Sec. 6.1.
    "rightmost_root": {
        "A": [[-1, 0, 0, 0], [0, 1, 0, 0], [0, 0, -10, -4], [0, 0, 4, -10]],
        "Ad": [[3, 3, 3, 3], [0, -1.5, 0, 0], [0, 0, 3, -5], [0, 5, 5, 5]],
        "h": 1,
        "abscissa": 0.6176424667764324,
    },
    # The paper's first example under an optimised gain; figures from 60-digit arithmetic.
    "narrow_pocket": {
        "A": [[0.2, 0], [0.2, -0.2]],
        "Ad": [
            [-0.21609224923028467, -0.17863932918600225],
            [-0.24304504880153815, -0.2780826776617394],
        ],
        "up_to": 10,
        "stable_intervals": [[0, 4.2169146], [8.5146072, 8.7180909]],
    },
    # The paper's first example under an optimised gain; figures from 60-digit arithmetic.
    "slow_crossing": {
        "A": [[0.2, 0], [0.2, -0.2]],
        "Ad": [
            [-0.2731624855104648, -0.012128850989761608],
            [-2.331931009120665, -0.15343202624160565],
        ],
        "margin": 7.9546275,
    },
    # The paper's first example under an optimised gain; figures from 60-digit arithmetic.
    "root_at_rounding_level": {
        "A": [[0.2, 0], [0.2, -0.2]],
        "Ad": [
            [-0.20124176721550127, -0.0007189643996463695],
            [-0.28671649266218624, 0.14979246487744807],
        ],
        "margin_at_most": 5.332,
    },
}

# Table 1 of Barreau, Gouaisbaut and Seuret, "Static State and Output Feedback Synthesis for
# Time-Delay Systems": (strategy, N, K, h_max) as printed, then h_analysis and h_spectral of
# that K, recomputed.
TABLE_1 = [
    ("jordan", 1, [[0.1979, 0.0057], [-0.1195, 0.0383]], 4.982, 4.987, 4.9876),
    ("jordan", 2, [[0.2011, 0.0001], [-0.1463, 0.0915]], 4.977, 4.981, 4.9809),
    ("jordan", 3, [[0.2005, 0], [-0.1375, 0.0744]], 4.986, 4.991, 4.9917),
    ("eps1", 1, [[0.9674, 0], [-31519, 0.2178]], 1.184, 1.438, 1.4396),
    ("eps1", 2, [[0.5802, 0], [-0.1311, 0.2064]], 1.186, 2.238, 2.2379),
    ("eps1", 3, [[0.5817, 0], [-0.1991, 0.2582]], 1.186, 2.233, 2.2331),
    ("eps2", 1, [[0.6693, 0], [-0.244, 0.2503]], 1.256, 1.982, 1.9842),
    ("eps2", 2, [[0.6642, 0], [-0.2603, 0.2671]], 1.257, 1.997, 1.9971),
    ("eps2", 3, [[0.6933, 0], [9.1431, 0.2883]], 1.257, 1.925, 1.9254),
]
PAPER_GAIN = [[1.2, 0], [-1, 1.8]]
