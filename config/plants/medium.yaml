# An inverted pendulum of length l = 1 m: A[1][0] is g / l.
A: [[0, 1], [9.81, 0]]
B: [[0], [1]]
