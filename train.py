"""Train a forecasting model and score it: `python train.py catalog=socal model=etas_net`."""

import sys

from quakecast.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
