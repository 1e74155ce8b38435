# How the paper's method depends on its start, for a pendulum of three lengths.
#
#     delaysynth run config/parameter_study.yaml -o study

systems:
  # One system for each file in plants/: pendulum/short, and so on.
  pendulum: {folder: plants}

orders: [1]
strategies: [jordan, {half_slack: [1, 0.5, 0.5]}]
initial_gains: [lqr, {random: 8}]
seed: 0
time_limit: 60
