"""Small simulated inputs, and the settings that make each experiment quick on them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import quakecast
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.times import from_days
from quakecast.catalog.writing import write_csv
from quakecast.etas.demo import simulate_catalog

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
SAVED_FILE = re.compile(r"(?s)Save\s+this\s+as\s+`(\S+)`:\n\n```\w+\n(.*?)```")
BOUNDS = Bounds(0, 1.2, -140, -138.5)

LOCATION = [
    "catalog.bounds=[0,1.2,-140,-138.5]",
    "data.input_magnitude=2.8",
    "data.target_magnitude=3.5",
    "data.train_start=2005",
    "data.validation_start=2014",
    "data.test_start=2017",
    "baseline.etas.rounds=2",
]
NETWORK = [
    "model.epochs=2",
    "model.sampling.sequences_per_epoch=16",
    "model.sampling.batch_size=4",
    "model.sampling.tile_cells=8",
    "model.sampling.block_frames=32",
]
QUICK = {
    "cnn_lstm": [
        *LOCATION,
        *NETWORK,
        "model.network.hidden_channels=4",
        "model.network.embedding_channels=4",
    ],
    "cnn": [*LOCATION, *NETWORK, "model=cnn", "model.network.hidden_channels=4", "baselines=[]"],
    "unet": [
        *LOCATION,
        *NETWORK,
        "model=unet",
        "model.network.hidden_channels=2",
        "model.prior=smoothed",
        "baselines=[]",
    ],
    "boosting_rtl": [
        *LOCATION,
        "model=boosting_rtl",
        "model.trees=10",
        "baselines=[boosting_indicator]",
        "baseline.boosting_indicator.trees=10",
        "baseline.boosting_indicator.l2_penalties=[1,100]",
    ],
    "etas_net": [
        *LOCATION,
        "model=etas_net",
        "model.epochs=2",
        "model.steps_per_epoch=10",
        "model.rows=5000",
        "model.hidden=4",
    ],
    "events": [
        "experiment=events",
        "catalog.bounds=[0,1.2,-140,-138.5]",
        "data.min_magnitude=2.8",
        "data.validation_start=2006",
        "data.test_start=2012",
        "model.training.epochs=2",
        "model.training.steps_per_epoch=4",
        "model.refit_epochs=1",
        "baseline.etas_adaptive.iterations=15",
        "baseline.decoder_only.training.epochs=2",
        "baseline.decoder_only.training.steps_per_epoch=4",
        "baseline.decoder_only.refit_epochs=0",
        "baseline.etas.iterations=15",
        "baseline.etas_uniform.iterations=15",
    ],
    "aftershocks": [
        "experiment=aftershocks",
        "data.min_magnitude=3.3",
        "data.validation_start=2004",
        "data.test_start=2012",
        "data.density=0.6",
        "data.scoring.min_mainshock=5.3",
        "data.scoring.archive_hours=[24]",
        "data.scoring.simulations=100",
        "model.members=2",
        "model.training.epochs=2",
        "model.training.batch_size=32",
        "baselines=[]",
    ],
    "monthly": ["experiment=monthly", "data.thresholds=[4.0,4.5]", "model.optimizer.iterations=5"],
    "yearly": ["experiment=yearly", "data.area_degrees=0.6", "data.window_events=15"],
    "interevent": [
        "experiment=interevent",
        "data.magnitude_step=0.6",
        "data.shuffles=19",
        "data.partitions=[3,5]",
    ],
    "sources": [
        "experiment=sources",
        "crust.name=simulated",
        "data.interpolator.epochs=1",
        "data.interpolator.steps_per_epoch=20",
        "data.interpolator_hidden=[8]",
        "model.optimizer.epochs=2",
        "model.optimizer.steps_per_epoch=10",
    ],
}


def quick(name, catalog_file, folder, *overrides):
    return [
        "catalog=file",
        f"catalog.path={catalog_file}",
        f"output_dir={folder}",
        *QUICK[name],
        *overrides,
    ]


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def small_catalog():
    return simulate_catalog(
        seed=3, start=1980, end=2020, mainshocks_per_year=50, faults=3, bounds=BOUNDS
    )


def write_catalog(catalog, path):
    write_csv(catalog.to_frame(), path)
    return path


def events(days, magnitude, latitude=0.0, longitude=0.0, depth=5.0, **extra):
    """A catalog from days since 1970; the other columns may be single numbers."""
    days, *columns = np.broadcast_arrays(
        np.asarray(days, float), latitude, longitude, magnitude, depth
    )
    return Catalog.from_arrays(from_days(days), *columns, extra=extra)


def with_other_future(catalog, time, seed=0):
    """The same before `time`; from it on, other places and magnitudes, and an M 7 exactly at it."""
    rng = np.random.default_rng(seed)
    past = catalog.before(time)
    future = catalog.between(time, None)
    times = np.concatenate([past.time, [np.datetime64(time, "us")], future.time[1:]])
    order = np.r_[np.arange(len(past)), len(past) + rng.permutation(len(future))]
    magnitude = catalog.magnitude[order] + 0.3 * (np.arange(len(catalog)) >= len(past))
    magnitude[len(past)] = 7.0
    return Catalog.from_arrays(
        times, catalog.latitude[order], catalog.longitude[order], magnitude, catalog.depth[order]
    )


def check_calendar_run(run, key, catalog, folder):
    """Check that neither a quick run of monthly or yearly nor its forecasts know the future."""
    name = run.config["experiment"]
    future = with_other_future(catalog, run.metrics["cases"]["test_start"])
    other = quakecast.train(
        *quick(name, write_catalog(future, folder / "changed.csv"), folder / "other")
    )
    predictions = pd.read_csv(run.folder / "predictions.csv").set_index(["model", key])
    stored = predictions.query("time == '2015-01-01T00:00:00.000Z'")["probability"]
    assert len(stored) >= 8
    for model, known in [
        (run, catalog.before(2015)),
        (run, with_other_future(catalog, "2015")),
        (other, catalog),
    ]:
        forecast = model.forecast(known, at=2015).set_index(["model", key])["probability"]
        assert forecast[stored.index].tolist() == pytest.approx(stored.tolist())
    indicators = pd.read_csv(run.folder / "indicators.csv")
    assert np.isfinite(indicators.filter(regex="^(T|b|eta|mu|c|ma_.*|prob_.*)$")).all(axis=None)
    assert set(run.forecast(catalog)["time"]) == {pd.Timestamp("2020")}
