"""Sizes past which input is refused. All lie above real use."""

MAX_STATES = 500
MAX_ORDER = 20
