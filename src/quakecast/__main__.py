"""`python -m quakecast`."""

import sys

from quakecast.cli import main

if __name__ == "__main__":
    sys.exit(main())
