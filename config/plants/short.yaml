# An inverted pendulum of length l = 0.5 m: A[1][0] is g / l.
A: [[0, 1], [19.62, 0]]
B: [[0], [1]]
