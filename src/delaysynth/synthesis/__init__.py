"""Finding gains: initial gains, the path-following loop and the strategies."""
