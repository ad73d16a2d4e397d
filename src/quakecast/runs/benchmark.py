"""`quakecast benchmark`: scores a model on the EarthquakeNPP sets, beside the published models."""

import json
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakecast.errors import QuakecastError, warn
from quakecast.reporting.tables import print_table, signed_with_spread
from quakecast.runs.composition import compose_config
from quakecast.runs.control_gain import CONTROL, gain_over_control
from quakecast.runs.defaults import with_defaults
from quakecast.runs.earthquakenpp import PUBLISHED, REFERENCES, SETS
from quakecast.runs.model_source import model_source, source_hashes
from quakecast.runs.provenance import weights_record
from quakecast.runs.records import read_config, read_metrics
from quakecast.runs.runner import run_job, settled
from quakecast.runs.settings import Config
from quakecast.storage import write_text
from quakecast.terminal import console

_ETAS = "the benchmark's ETAS"
_PUBLISHED = [_ETAS, *(f"{model}, published" for model in PUBLISHED[1:])]
_FIXED = ("experiment", "catalog", "data", "protocol", "resume", "trial", "best_of")
_FREE = ("catalog.path", "catalog.read")
_SAME_SET = 0.01  # the share by which versions of a set may differ in their number of test events


def run_benchmark(
    overrides: Sequence[str], sets: Sequence[str] = SETS, config_dir: Path | None = None
) -> pd.DataFrame:
    """Train on each set and seed that has no finished run, then print and save the table of gains.

    Among the `overrides`, `seed=0,1,2` asks for several seeds.
    """
    _check_request(overrides, sets)
    seeds, overrides = _seeds_apart(overrides)
    choices: list[tuple[str, ...]] = [(f"seed={each}",) for each in seeds] or [()]
    composed_from = {
        (name, seed): ["experiment=events", f"catalog={name}", *overrides, *seed]
        for seed in choices
        for name in sets
    }
    composed = {job: compose_config(each, config_dir) for job, each in composed_from.items()}
    first = next(iter(composed.values()))
    folder = Path(str(first["output_dir"] or f"runs/benchmark/{first['model']['name']}"))
    folder = folder.expanduser()
    configs = [
        settled({**config, "output_dir": str(_run_folder(folder, name, config["seed"]))}, overrides)
        for (name, _), config in composed.items()
    ]
    for config in configs:
        _check_same_settings(config, overrides)
    runs: dict[str, list[Path]] = {name: [] for name in sets}
    for (name, seed), config in zip(composed, configs, strict=True):
        runs[name].append(_finished(config, composed_from[name, seed]))
    if first["model"].get("smaller_magnitudes") or first["model"].get("depth"):
        warn("This model sees smaller events or depths, which the benchmark's models do not.")

    table, used = benchmark_table(runs), sorted({config["seed"] for config in configs})
    _print(table, runs, used)
    # A table of some sets or seeds must not replace that of others.
    name = "_".join(["benchmark", *([] if {*sets} == {*SETS} else runs)])
    if runs[sets[0]] != [folder / sets[0]]:
        name += "_seeds_" + _in_short(used)
    write_text(saved := folder / f"{name}.csv", table.to_csv(float_format="%.4f"))
    console.print(f"Wrote {saved}")
    return table


def benchmark_table(runs: Mapping[str, Path | Sequence[Path]]) -> pd.DataFrame:
    """Each model's gain over the benchmark's ETAS: by set, and the mean in time and space.

    Where a set has a run for each of several seeds, the gains are their means. Each then has a
    column `_sd`, and `seeds` counts those with which a model has run on every set.
    """
    gains, marked = {}, {}
    for name, folders in runs.items():
        for run in [folders] if isinstance(folders, Path) else folders:
            metrics = read_metrics(run)
            gains[name, metrics["seed"]] = _gains(name, run)
            if _hindsight(metrics):
                marked[metrics["model"]] = f"{metrics['model']}, perhaps with hindsight"
    parts = pd.concat(gains, names=["set", "seed", "model"]).unstack("set")
    by_seed = (parts["in time"] + parts["in space"])[list(runs)].rename_axis(columns=None)
    by_seed["mean"] = by_seed.mean(axis=1, skipna=False)
    for part in ("in time", "in space"):
        by_seed[part] = parts[part].mean(axis=1, skipna=False)
    grouped = by_seed.groupby("model")
    table = grouped.mean()
    if len(gains) > len(runs):
        ours = ~table.index.isin(_PUBLISHED)
        table = table.join(grouped.std()[ours].add_suffix("_sd"))
        table["seeds"] = grouped["mean"].count()[ours].astype("Int64")
    return table.rename(marked).sort_values("mean", ascending=False)


def _gains(name: str, run: Path) -> pd.DataFrame:
    """Of the run's models and the published ones, in time and in space."""
    metrics, reference = read_metrics(run), REFERENCES[name]
    if abs((events := metrics["cases"]["events"]) / reference.events - 1) > _SAME_SET:
        raise QuakecastError(
            f"{run} scored {events:,} events, and {name} has {reference.events:,}. Give the"
            " benchmark's own files as catalog.path, and another output_dir."
        )
    published = pd.DataFrame(reference.published, _PUBLISHED, ["in time", "in space"])
    etas = np.array(reference.published[0])
    ours = pd.DataFrame(metrics["models"], ["temporal_ll", "spatial_ll"], dtype=float).T
    ours = ours.set_axis(published.columns, axis=1)
    ours -= np.array(reference.etas) if events == reference.events else etas
    return pd.concat([ours, published - etas])


def _print(table: pd.DataFrame, runs: Mapping[str, Sequence[Path]], seeds: Sequence[int]) -> None:
    spread = f" The mean ± standard deviation of {len(seeds)} seeds." if len(seeds) > 1 else ""
    console.print(
        f"\nGains over {_ETAS}, in nats per test event. 0 is a tie.{spread}", style="bold"
    )
    shown = pd.DataFrame(index=table.index)
    for name in [*runs, "mean", "in time", "in space"]:
        spreads = table.get(f"{name}_sd", [np.nan] * len(table))
        shown[name] = list(map(signed_with_spread, table[name], spreads))
    print_table(shown.rename({CONTROL: f"{CONTROL}, the control"}))
    for sentence in gain_over_control(runs):
        console.print(sentence)
    cautions = (each for run in chain(*runs.values()) for each in _hindsight(read_metrics(run)))
    for caution in dict.fromkeys(cautions):
        warn(caution)


def _check_request(overrides: Sequence[str], sets: Sequence[str]) -> None:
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


def _seeds_apart(overrides: Sequence[str]) -> tuple[list[int], list[str]]:
    """The seeds that the overrides list, if any, and the other overrides."""
    given = [each for each in overrides if each.lstrip("+").startswith("seed=")]
    if len(set(given)) > 1:
        raise QuakecastError("The seeds are given twice. Give them once, as --seeds 0,1,2.")
    listed = given[0].partition("=")[2].strip("[]").split(",") if given else []
    if not all(each.strip().isdecimal() for each in listed):
        raise QuakecastError("Seeds are whole numbers from 0, written as --seeds 0,1,2.")
    return [*dict.fromkeys(map(int, listed))], [each for each in overrides if each not in given]


def _run_folder(folder: Path, name: str, seed: object) -> Path:
    """Seed 0 has the set's own name, unless an earlier benchmark gave that to another seed."""
    plain, marked = folder / name, folder / f"{name}_seed{seed}"
    holder = read_config(plain)["seed"] if (plain / "config.yaml").exists() else 0
    return plain if seed == holder and not marked.exists() else marked


def _in_short(seeds: Sequence[int]) -> str:
    """For a file's name: 0-2 for seeds in a row, and else 0_5."""
    in_a_row = len(seeds) > 1 and seeds[-1] - seeds[0] == len(seeds) - 1
    return f"{seeds[0]}-{seeds[-1]}" if in_a_row else "_".join(map(str, seeds))


def _hindsight(metrics: Mapping[str, Any]) -> list[str]:
    """The run's warnings that its starting weights may have seen the test events."""
    return [each for each in metrics.get("warnings", []) if "hindsight" in each]


def _check_same_settings(config: Config, overrides: Sequence[str]) -> None:
    """Refuse to reuse an earlier run whose settings differ from the requested ones."""
    run = Path(config["output_dir"])
    if not (run / "config.yaml").exists():
        return
    overridden = {each.lstrip("+").partition("=")[0] for each in overrides}
    earlier = read_config(run)
    asked, stored = with_defaults(config), with_defaults(earlier)
    if "baselines" not in overridden:  # the default list may have gained one since
        asked["baselines"] = [name for name in asked["baselines"] if name in earlier["baseline"]]
    for key in sorted((asked.keys() | stored.keys()) - {"output_dir", "trust_code"}):
        # Such as all settings of a baseline that is newer than the run.
        is_newer = key.startswith("baseline.") and key not in stored and key not in overridden
        if asked.get(key) != stored.get(key) and not is_newer:
            raise QuakecastError(
                f"{run} was made with other settings of {key}, and nothing is overwritten. Choose"
                " another output_dir."
            )
    if not (path := run / "provenance.json").exists():
        return
    record, source = json.loads(path.read_bytes()), source_hashes(model_source(config))
    if record.get("source", source) != source:
        raise QuakecastError(
            f"The model's code has changed since {run} was made, which has the earlier code in"
            " source/. Choose another output_dir."
        )
    if not weights_record(config).items() <= record.items():
        raise QuakecastError(
            f"{config['model']['weights']} has changed since {run} was made. Choose another"
            " output_dir."
        )


def _finished(config: Config, overrides: Sequence[str]) -> Path:
    run = Path(config["output_dir"])
    if (run / "metrics.json").exists():
        console.print(f"Keeping the finished run {run}. After a change of code, delete it.")
        return run
    if (run / "config.yaml").exists():
        return run_job({**config, "resume": str(run)})
    return run_job(config, overrides)
