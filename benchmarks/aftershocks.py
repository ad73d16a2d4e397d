"""The run that makes the shipped weights, from an empty cache, and then one trial of a sweep.

Memory is the peak of all its processes together, with shared pages counted once. It needs Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path

TRAIN = [sys.executable, str(Path(__file__).parents[1] / "train.py"), "experiment=aftershocks"]


def memory_gb(process: int) -> float:
    """The proportional set size of a process and its descendants."""
    with suppress(OSError, IndexError):
        own = int(
            Path(f"/proc/{process}/smaps_rollup").read_text("ascii").split("Pss:")[1].split()[0]
        )
        children = Path(f"/proc/{process}/task/{process}/children").read_text("ascii").split()
        return own * 1024 / 1e9 + sum(memory_gb(int(each)) for each in children)
    return 0.0


def measure(label: str, cache: str, *overrides: str) -> None:
    start, peak = time.perf_counter(), 0.0
    environment = os.environ | {"QUAKECAST_CACHE": cache}
    with subprocess.Popen([*TRAIN, *overrides], env=environment, stdout=sys.stderr) as process:
        while process.poll() is None:
            peak = max(peak, memory_gb(process.pid))
            time.sleep(0.5)
    if process.returncode:
        sys.exit(f"{label} failed")
    print(f"{label}: {(time.perf_counter() - start) / 60:.1f} minutes, {peak:.1f} GB", flush=True)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", type=Path, default=Path("../shared/data"))
    parser.add_argument("--output", type=Path, default=Path("runs/aftershocks-benchmark"))
    options = parser.parse_args()
    world, folder = ["catalog=world", f"data_dir={options.data_dir}"], options.output
    with tempfile.TemporaryDirectory() as cache:
        measure("Simulated sequences", cache, f"output_dir={folder / 'demo'}")
        measure("The world", cache, *world, f"output_dir={folder / 'world'}")
        for seed, label in ((1, "A sweep's first trial"), (2, "A further trial")):
            measure(label, cache, "-m", *world, f"seed={seed}", f"output_dir={folder / str(seed)}")
