"""Read users' files. They are data: nothing in them is evaluated or unpickled."""
