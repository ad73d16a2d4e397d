"""Makes every run behind the tables in docs/, then rewrites those tables from the runs.

Finished runs are kept and unfinished ones resume, so it can be stopped and started again.
"""

import os
import re
import subprocess
import sys
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

from jobs import JOBS
from tables import TABLES

from quakecast.errors import QuakecastError
from quakecast.reporting.tables import to_markdown
from quakecast.storage import write_text

DOCS = Path(__file__).parents[1] / "docs"
MARKED_TABLE = re.compile(r"(?s)<!-- (\w+) -->\n.*?<!-- end -->")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def run(name: str, folder: Path, data_dir: Path) -> bool:
    """Train or resume one job, unless it is finished; say whether it succeeded."""
    target = folder / name
    if (target / "metrics.json").exists():
        return True
    fresh = [*JOBS[name].split(), f"data_dir={data_dir}", f"output_dir={target}"]
    overrides = [f"resume={target}"] if (target / "config.yaml").exists() else fresh
    command = [sys.executable, "-m", "quakecast", "train", *overrides]
    done = subprocess.run(
        command,
        env=os.environ | ONE_THREAD | {"PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        errors="replace",
        encoding="utf-8",
        check=False,
    )
    print(f"{name}: {'done' if done.returncode == 0 else done.stderr.strip()}", flush=True)
    return done.returncode == 0


def rewrite_tables(folder: Path) -> None:
    """In every page, replace what stands between `<!-- NAME -->` and `<!-- end -->`."""

    def table(found: re.Match[str]) -> str:
        try:
            return f"<!-- {found[1]} -->\n{to_markdown(TABLES[found[1]](folder))}\n<!-- end -->"
        except (QuakecastError, FileNotFoundError) as error:
            print(f"The table {found[1]} stays as it is: {error}")
            return found[0]

    for page in sorted(DOCS.glob("*.md")):
        text = page.read_text("utf-8")
        if (rewritten := MARKED_TABLE.sub(table, text)) != text:
            write_text(page, rewritten)


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", type=Path, default=Path("../shared/data"))
    parser.add_argument("--folder", type=Path, default=Path("runs/results"))
    parser.add_argument("--only", default="*", help="a pattern of run names, such as 'yearly/*'")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="runs at a time")
    options = parser.parse_args()
    names = [name for name in JOBS if fnmatch(name, options.only)]
    with ThreadPoolExecutor(options.workers) as pool:
        finished = list(pool.map(lambda name: run(name, options.folder, options.data_dir), names))
    rewrite_tables(options.folder)
    return 0 if all(finished) else 1


if __name__ == "__main__":
    sys.exit(main())
