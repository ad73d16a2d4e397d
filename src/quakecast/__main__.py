"""`python -m quakecast`."""

import os
import sys

if __name__ == "__main__":
    # `python -m` searches the current folder first. A run folder's files must not shadow a library.
    if os.path.exists("model.ckpt") or os.path.exists("provenance.json"):  # noqa: PTH110
        sys.path[:] = [entry for entry in sys.path if entry not in ("", os.getcwd())]  # noqa: PTH109

    from quakecast.cli import main

    sys.exit(main())
