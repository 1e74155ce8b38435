# Plants from the literature, for the paper's method, `free` and `auto` side by side.
# The matrices are the cited authors'.
#
#     delaysynth run config/benchmark_plants.yaml -o benchmark

systems:
  # Barreau, Gouaisbaut, Seuret, Static State and Output Feedback Synthesis for Time-Delay
  # Systems, first example.
  paper_1:
    A: [[0.2, 0], [0.2, -0.2]]
    B: [[-1, 0], [-1, -1]]
  # The same paper, second example, with the damping sign reversed (as in Gu, Kharitonov, Chen
  # 2003, p. 193).
  oscillator_unstable:
    A: [[0, 1], [-2, 0.1]]
    B: [[0], [1]]
  # In closed form, the longest delay is 1/a, with a = 0.5.
  scalar_unstable:
    A: [[0.5]]
    B: [[1]]
  # In closed form, the longest delay is sqrt(2/a), with a = 2.
  pendulum:
    A: [[0, 1], [2, 0]]
    B: [[0], [1]]
  # Appeltans and Michiels, TDS-CONTROL manual (2023).
  third_order:
    A: [[-0.08, -0.03, 0.2], [0.2, -0.04, -0.005], [-0.06, 0.2, -0.07]]
    B: [[-0.1], [-0.2], [0.1]]
  # Selivanov and Fridman, Automatica 74 (2016).
  cart_pendulum:
    A:
      - [0, 1, 0, 0]
      - [0, 0, -1, 0]
      - [0, 0, 0, 1]
      - [0, 0, 3.3333333333333335, 0]
    B: [[0], [0.1], [0], [-0.03333333333333333]]
  # Li and de Souza, Automatica 33 (1997), here with the input delayed too.
  state_delay:
    A: [[0, 0], [0, 1]]
    A1: [[-1, -1], [0, -0.9]]
    B: [[0], [1]]
  # Leibfritz, COMPleib 1.1 (2005), plant HE1.
  helicopter:
    A:
      - [-0.0366, 0.0271, 0.0188, -0.4555]
      - [0.0482, -1.01, 0.0024, -4.0208]
      - [0.1002, 0.3681, -0.707, 1.42]
      - [0, 0, 1, 0]
    B: [[0.4422, 0.1761], [3.5446, -7.5922], [-5.52, 4.49], [0, 0]]
    C: [[0, 1, 0, 0]]
  # Leibfritz, COMPleib 1.1 (2005), plant REA1.
  reactor:
    A:
      - [1.38, -0.2077, 6.715, -5.676]
      - [-0.5814, -4.29, 0, 0.675]
      - [1.067, 4.273, -6.654, 5.893]
      - [0.048, 4.273, 1.343, -2.104]
    B: [[0, 0], [5.679, 0], [1.136, -3.146], [1.136, 0]]
    C: [[1, 0, 1, -1], [0, 1, 0, 0], [0, 0, 1, -1]]

orders: [1, 2, 3]
strategies: [jordan, jordan_sof, free, auto]
initial_gains: [auto]
