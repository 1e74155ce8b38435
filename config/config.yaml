# The default sweep: the examples of Barreau, Gouaisbaut and Seuret, "Static State and Output
# Feedback Synthesis for Time-Delay Systems". README.md in this folder describes every key.

systems:
  paper_1:
    A: [[0.2, 0], [0.2, -0.2]]
    B: [[-1, 0], [-1, -1]]
    initial_gains: {paper: [[1.2, 0], [-1, 1.8]]}
  # As printed. Its A is stable, so K = 0 tolerates every delay.
  paper_2:
    A: [[0, 1], [-2, -0.1]]
    B: [[0], [1]]
    initial_gains: {paper: [[-1, -5]]}
  # The same with the sign of the damping reversed, which makes it a real problem.
  paper_2_unstable:
    A: [[0, 1], [-2, 0.1]]
    B: [[0], [1]]
    initial_gains: {paper: [[-1, -5]]}

orders: [1, 2, 3]
strategies: [jordan, jordan_sof, trace, eps1, eps2, free, auto]
initial_gains: [paper, lqr]
