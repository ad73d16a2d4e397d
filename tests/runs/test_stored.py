"""Runs that earlier releases stored must still open, and forecast what they did then.

Each folder of tests/stored is one format version, trained on the simulated catalog beside it.
Never regenerate these files: a new format gets a migration, and a folder of its own.
"""

import pandas as pd
import pytest
import xarray as xr

import quakecast
from tests.samples import ROOT

STORED = ROOT / "tests/stored"
RUNS = sorted(path.parent for path in STORED.glob("*/*/model.ckpt"))


def test_every_experiment_is_stored():
    stored = {quakecast.load_run(folder).config["experiment"] for folder in RUNS}
    assert stored == {path.stem for path in (ROOT / "conf/experiment").glob("*.yaml")}


@pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")
@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_a_stored_run_forecasts_what_it_did(folder):
    run = quakecast.load_run(folder)
    assert run.scores.loc[run.config["model"]["name"]].notna().any()
    forecast = run.forecast(folder.parent / "simulated.csv.gz", at="2020-01-01")
    if isinstance(forecast, xr.Dataset):
        # Processors differ in whether they run the networks in bf16.
        xr.testing.assert_allclose(forecast, xr.load_dataset(folder / "forecast.nc"), rtol=0.02)
    else:
        expected = pd.read_csv(folder / "forecast.csv").select_dtypes("number")
        assert not expected.empty
        pd.testing.assert_frame_equal(forecast[expected.columns], expected, rtol=1e-4)
