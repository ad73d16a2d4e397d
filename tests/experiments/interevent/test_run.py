import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quakecast
from tests.samples import events, quick, with_other_future, write_catalog


def rate_law_catalog(path, shuffled=False):
    """An interval lasts 1 + rate / 20 years, by the rate of M 3 to 3.5 in the one before."""
    rng = np.random.default_rng(0)
    rates = rng.uniform(10, 100, 22)
    years = 1 + np.roll(rng.permutation(rates) if shuffled else rates, 1) / 20
    main = 365.25 * np.r_[0, years.cumsum()]
    rows = [(day, 6.5) for day in main]
    for start, end, rate in zip(main, main[1:], rates, strict=False):
        for size, per_year in ((3.2, rate), (3.7, rng.uniform(5, 30)), (4.2, rng.uniform(5, 30))):
            rows += [
                (day, size)
                for day in rng.uniform(start, end, round(per_year * (end - start) / 365.25))
            ]
    return write_catalog(events(*zip(*rows, strict=True)), path)


LAW = [
    "data.decluster=null",
    "data.start=1970",
    "data.main_magnitude=6",
    "data.min_magnitude=3",
    "data.magnitude_step=0.5",
    "data.partitions=[4,14]",
]


@pytest.mark.parametrize(
    "model",
    ["model=fuzzy_rbf", "model=mlp model.widths=[8] model.optimizer.epochs=1 protocol=paper"],
)
def test_a_planted_rate_law_is_recovered(tmp_path, model):
    run = quakecast.train(
        *quick(
            "interevent",
            rate_law_catalog(tmp_path / "law.csv"),
            tmp_path / "run",
            *LAW,
            *model.split(),
        )
    )
    assert run.metrics["details"]["bands"].startswith("3–3.5")
    assert run.scores["r2"].iloc[0] > 0.9
    assert run.metrics["comparisons"][0]["verdict"] == "better"
    assert run.scores.iloc[0].get("shuffled_p_value", 0) <= 0.05


def test_without_a_law_nesting_and_shuffling_find_no_skill(tmp_path):
    run = quakecast.train(
        *quick(
            "interevent",
            rate_law_catalog(tmp_path / "none.csv", shuffled=True),
            tmp_path / "run",
            *LAW,
        )
    )
    assert run.scores["r2"].iloc[0] < min(0, run.metrics["details"]["selected_r2"])
    assert run.scores["shuffled_p_value"].iloc[0] > 0.05


def test_an_interevent_forecast_knows_nothing_of_the_future(catalog, catalog_file, tmp_path):
    settings = [
        "study=table1",
        "protocol=paper",
        "rivals.mlp.widths=[3]",
        "rivals.mlp.optimizer.epochs=1",
        "data.periods=2",
        "data.main_magnitude=4.8",
    ]
    run = quakecast.train(*quick("interevent", catalog_file, tmp_path, *settings))
    forecast = run.forecast(catalog, 2015)
    pd.testing.assert_frame_equal(forecast, run.forecast(with_other_future(catalog, "2015"), 2015))
    assert (forecast["earliest"] <= forecast["expected_time"]).all()
    assert (forecast["expected_time"] < forecast["latest"]).all()
    assert len(pd.read_csv(run.folder / "table1.csv")) == 6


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
