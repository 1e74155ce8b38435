"""One semidefinite program in, one candidate solution out. Knows no control."""
