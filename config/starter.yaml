# A delaysynth sweep. It runs one case for each system, order, strategy and initial gain:
#
#     delaysynth run config.yaml
#
# The loop is dx/dt = A x(t) + A1 x(t-h) + B u(t-h), with u = +K C x.
# Mind the sign: a gain from lqr or place must be negated.

systems:
  oscillator:
    A: [[0, 1], [-2, 0.1]]
    B: [[0], [1]]
    # C: [[1, 0]]                     # default: the whole state is measured
    # A1: [[0, 0], [0.1, 0]]          # default: no state delay
    # initial_gains: {mine: [[-1, -5]]}
  # from_matlab: {file: plant.mat}    # or .npz, .yaml, .json; paths start at this file
  # family: {folder: plants}          # one system for each plant file in the folder

# Higher orders certify longer delays, and cost more.
orders: [1, 2]

# auto: the best design that can be found and certified. free: the theorem as a BMI.
# jordan, jordan_sof, trace, eps1, eps2: the paper's LMIs. {mine: [1, 0.3, 1]}: your own slack.
strategies: [auto, jordan]

# auto, lqr, place, random, {random: 20} for twenty of them, or a name that a system defines.
initial_gains: [auto]

# What to ask for. Each of these may also be set inside one system.
# objective: range      # range: every delay up to h_max; point: h_max only
# decay_rate: 0.01      # the longest delay tends to leave a pole almost at zero
# delay: 0.5            # tolerate this much, damped as well as possible
# gain_bound: 10        # on each entry of K; a number or a matrix
# zero_mask: [[0, 1]]   # 1 holds that entry of K at zero
# delay_cap: 100        # stop the search at this delay
# time_limit: 600       # seconds for each case

# solver: clarabel      # default: chosen by size
# seed: 0
