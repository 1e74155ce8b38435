"""Side-by-side measurements of speed, memory and delay. Run them with ``make bench``."""
