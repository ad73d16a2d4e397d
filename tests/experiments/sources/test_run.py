import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quakecast
from tests.samples import events, quick, with_other_future, write_catalog


@pytest.fixture(scope="module")
def weak_body(tmp_path_factory):
    """Most hypocentres lie in a slow block, where magnitudes are a unit larger."""
    folder, rng = tmp_path_factory.mktemp("weak"), np.random.default_rng(0)
    axes = {
        "depth": np.arange(0.0, 21, 2),
        "latitude": np.linspace(0, 1, 11),
        "longitude": np.linspace(0, 1, 11),
    }
    nodes = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    weak = (
        nodes["depth"].between(6, 12)
        & nodes["latitude"].between(0.15, 0.55)
        & nodes["longitude"].between(0.35, 0.85)
    )
    nodes.assign(Vp=6 + rng.normal(0, 0.02, len(nodes)), Vs=np.where(weak, 2.8, 3.5)).to_csv(
        folder / "crust.csv", index=False
    )
    points = np.r_[
        rng.uniform([6, 0.2, 0.4], [12, 0.5, 0.8], (1600, 3)),
        rng.uniform([0, 0.65, 0], [20, 1, 1], (400, 3)),
    ]
    sizes = np.r_[np.full(1600, 3.0), np.full(400, 2.0)] + rng.normal(0, 0.1, 2000)
    return folder / "crust.csv", events(
        rng.uniform(0, 7305, 2000), sizes, points[:, 1], points[:, 2], points[:, 0]
    )


def train_sources(crust, catalog, folder, *overrides):
    settings = [
        f"crust.path={crust}",
        "model.optimizer.steps_per_epoch=100",
        "data.test_start=1985",
        "data.proxies=2",
        *overrides,
    ]
    return quakecast.train(
        *quick("sources", write_catalog(catalog, folder.with_suffix(".csv")), folder, *settings)
    )


def test_a_weak_body_is_found_without_the_test_period(weak_body, tmp_path):
    crust, catalog = weak_body
    run = train_sources(crust, catalog, tmp_path / "run")
    assert set(run.metrics["details"]["proxies"]) <= {"Vs", "G", "Y", "Vp_Vs", "poisson", "K"}
    body = pd.read_csv(run.folder / "bodies.csv").iloc[0]
    assert (body["top_km"], body["bottom_km"]) == (5, 13)
    assert body["volume_km3"] == pytest.approx(8 * 4 * 5 * 11.12**2, rel=0.01)
    verdicts = {each["baseline"]: each["verdict"] for each in run.metrics["comparisons"]}
    assert [
        verdicts[name] for name in ("random", "depth_only", "mean_magnitude", "coordinates")
    ] == ["better"] * 4
    domains = xr.load_dataset(run.folder / "domains.nc")
    assert float(domains["expected_magnitude"].mean()) == pytest.approx(3, abs=0.1)
    other = train_sources(crust, with_other_future(catalog, "1985"), tmp_path / "other")
    assert other.forecast().equals(run.forecast())


def test_the_papers_protocol_has_its_proxies_and_five_splits(weak_body, tmp_path):
    details = train_sources(*weak_body, tmp_path / "run", "protocol=paper").metrics["details"]
    assert (details["proxies"], details["interpolation"]) == (["Vp", "Vs", "G", "Y"], "neural")
    assert len(details["split_errors"]["G"]) == 1 + 5


def test_nothing_above_the_basement_counts(weak_body, tmp_path):
    run = train_sources(*weak_body, tmp_path / "run", "data.basement_km=7.5")
    assert run.metrics["cases"]["hypocentres"] == (weak_body[1].depth >= 7.5).sum()
    assert run.metrics["cases"]["resolved_nodes"] == 7 * 11 * 11
    with pytest.raises(quakecast.QuakecastError, match=r"Lower data\.basement_km"):
        train_sources(*weak_body, tmp_path / "deep", "data.basement_km=30")
