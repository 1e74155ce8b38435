"""``python -m delaysynth``."""

import sys

from delaysynth.cli import main

if __name__ == "__main__":
    sys.exit(main())
