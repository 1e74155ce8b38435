"""Finding gains: initial gains, the path-following loop and the strategies."""

# Raise this when a change alters results, so that sweeps compute their cases again.
ALGORITHM_VERSION = 1
