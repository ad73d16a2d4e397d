"""`quakecast benchmark`: scores a model on the EarthquakeNPP sets, beside the published models."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakecast.errors import QuakecastError, warn
from quakecast.reporting.tables import print_table
from quakecast.runs.composition import compose_config
from quakecast.runs.earthquakenpp import PUBLISHED, REFERENCES, SETS
from quakecast.runs.provenance import weights_record
from quakecast.runs.records import read_config, read_metrics
from quakecast.runs.runner import run_job, settled
from quakecast.runs.settings import Config
from quakecast.storage import write_text
from quakecast.terminal import console

_ETAS = "the benchmark's ETAS"
_FIXED = ("experiment", "catalog", "data", "protocol", "resume")
_FREE = ("catalog.path", "catalog.read")
_SAME_SET = 0.01  # the share by which versions of a set may differ in their number of test events


def run_benchmark(
    overrides: Sequence[str], sets: Sequence[str] = SETS, config_dir: Path | None = None
) -> pd.DataFrame:
    """Train on each set that has no finished run, then print and save the table of gains."""
    if unknown := [name for name in sets if name not in SETS]:
        raise QuakecastError(f"Unknown set '{unknown[0]}'. Choose from: {', '.join(SETS)}.")
    for override in overrides:
        key = override.lstrip("+~").partition("=")[0]
        fixed = key.partition(".")[0] in _FIXED and not key.startswith(_FREE)
        if fixed and override != "experiment=events":
            raise QuakecastError(
                f"The benchmark sets {key} itself, so leave out {override}. To choose sets, give"
                " --sets. To go on with a stopped benchmark, repeat its command."
            )
    configs = {
        name: compose_config(["experiment=events", f"catalog={name}", *overrides], config_dir)
        for name in sets
    }
    first = configs[sets[0]]
    folder = Path(str(first["output_dir"] or f"runs/benchmark/{first['model']['name']}"))
    configs = {
        name: settled({**config, "output_dir": str(folder / name)}, overrides)
        for name, config in configs.items()
    }
    for config in configs.values():
        _check_same_settings(config)
    runs = {name: _finished(config) for name, config in configs.items()}
    if first["model"].get("smaller_magnitudes") or first["model"].get("depth"):
        warn("This model sees smaller events or depths, which the benchmark's models do not.")
    # A table of some sets must not replace that of others.
    suffix = "" if {*sets} == {*SETS} else "_" + "_".join(sets)
    table, saved = benchmark_table(runs), folder.expanduser() / f"benchmark{suffix}.csv"
    console.print(f"\nGains over {_ETAS}, in nats per test event. 0 is a tie.", style="bold")
    print_table(table.map("{:+.3f}".format))
    cautions = (each for run in runs.values() for each in _hindsight(read_metrics(run)))
    for caution in dict.fromkeys(cautions):
        warn(caution)
    write_text(saved, table.to_csv(float_format="%.4f"))
    console.print(f"Wrote {saved}")
    return table


def benchmark_table(runs: Mapping[str, Path]) -> pd.DataFrame:
    """Each model's gain over the benchmark's ETAS: by set, and the mean in time and space."""
    gains, marked = {}, {}
    for name, run in runs.items():
        metrics, reference = read_metrics(run), REFERENCES[name]
        if abs((events := metrics["cases"]["events"]) / reference.events - 1) > _SAME_SET:
            raise QuakecastError(
                f"{run} scored {events:,} events, and {name} has {reference.events:,}. Give the"
                " benchmark's own files as catalog.path, and another output_dir."
            )
        labels = [_ETAS, *(f"{model}, published" for model in PUBLISHED[1:])]
        published = pd.DataFrame(reference.published, labels, ["in time", "in space"])
        etas = np.array(reference.published[0])
        ours = pd.DataFrame(metrics["models"], ["temporal_ll", "spatial_ll"], dtype=float).T
        ours = ours.set_axis(published.columns, axis=1)
        ours -= np.array(reference.etas) if events == reference.events else etas
        gains[name] = pd.concat([ours, published - etas])
        if _hindsight(metrics):
            marked[metrics["model"]] = f"{metrics['model']}, perhaps with hindsight"
    parts = sum(gains.values()) / len(gains)
    table = pd.DataFrame({name: each.sum(axis=1, skipna=False) for name, each in gains.items()})
    table = table.assign(mean=table.mean(axis=1, skipna=False)).join(parts)
    return table.rename(marked).sort_values("mean", ascending=False).rename_axis("model")


def _hindsight(metrics: Mapping[str, Any]) -> list[str]:
    """The run's warnings that its starting weights may have seen the test events."""
    return [each for each in metrics.get("warnings", []) if "hindsight" in each]


def _check_same_settings(config: Config) -> None:
    """Refuse to reuse an earlier run whose settings differ from the requested ones."""
    run = Path(config["output_dir"])
    if not (run / "config.yaml").exists():
        return
    stored = read_config(run)
    for key in sorted((config.keys() | stored.keys()) - {"output_dir", "trust_code"}):
        if config.get(key) != stored.get(key):
            raise QuakecastError(
                f"{run} was made with other settings of {key}, and nothing is overwritten. Choose"
                " another output_dir."
            )
    record = run / "provenance.json"
    if record.exists() and not (
        weights_record(config).items() <= json.loads(record.read_bytes()).items()
    ):
        raise QuakecastError(
            f"{config['model']['weights']} has changed since {run} was made. Choose another"
            " output_dir."
        )


def _finished(config: Config) -> Path:
    run = Path(config["output_dir"])
    if (run / "metrics.json").exists():
        console.print(f"Keeping the finished run {run}. After a change of code, delete it.")
        return run
    return run_job({**config, "resume": str(run)} if (run / "config.yaml").exists() else config)
