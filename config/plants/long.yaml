# An inverted pendulum of length l = 2 m: A[1][0] is g / l.
A: [[0, 1], [4.905, 0]]
B: [[0], [1]]
