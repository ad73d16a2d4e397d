import numpy as np
import pandas as pd
import pytest

import quakecast
from quakecast.models import FuzzyRbfModel
from tests.samples import events, quick, with_other_future, write_catalog


def rate_law_catalog(path, shuffled=False, lag=1):
    """An interval lasts 1 + rate / 20 years, by the rate of M 3 to 3.5 in the one before."""
    rng = np.random.default_rng(0)
    rates = rng.uniform(10, 100, 22)
    years = 1 + np.roll(rng.permutation(rates) if shuffled else rates, lag) / 20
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


def test_the_search_finds_how_many_periods_a_law_reaches_back(tmp_path):
    path = rate_law_catalog(tmp_path / "law.csv", lag=2)
    run = quakecast.train(*quick("interevent", path, tmp_path / "run", *LAW, "protocol=paper"))
    assert run.metrics["details"]["periods"] == 2
    assert run.scores["r2"].iloc[0] > 0.7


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


def test_scores_are_of_what_a_forecast_would_issue(tmp_path, monkeypatch):
    monkeypatch.setattr(FuzzyRbfModel, "predict", lambda _, rates: np.full(len(rates), -129.0))
    path = rate_law_catalog(tmp_path / "law.csv")
    run = quakecast.train(*quick("interevent", path, tmp_path / "run", *LAW, "data.shuffles=0"))
    observed = pd.read_csv(run.folder / "predictions.csv")["observed_years"]
    assert run.forecast(path)["expected_years"][0] == 0
    assert run.scores["rmse"].iloc[0] == pytest.approx(
        np.sqrt(np.square(observed).mean()), rel=1e-4
    )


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
