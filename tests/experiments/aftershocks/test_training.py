"""Training `sequence_net`, on a simulated catalog."""

import numpy as np
import pytest
import torch

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.times import to_days, to_time
from quakecast.etas.demo import simulate_catalog
from quakecast.experiments.aftershocks import catalogs
from quakecast.experiments.aftershocks.__main__ import make_cases
from quakecast.experiments.aftershocks.atlas import atlas_of, atlas_rows
from quakecast.experiments.aftershocks.catalogs import Record, read_records
from quakecast.experiments.aftershocks.module import (
    CaseData,
    SequenceModule,
    Training,
    train_network,
)
from quakecast.aftershocks.sequence_net.model import SequenceNet, load_model
from quakecast.aftershocks.sequence_net.sequences import Past
from quakecast.training.fitter import Fitter
from tests.samples import events, write_catalog


@pytest.fixture(scope="module")
def record():
    area = Bounds(34, 36, -119, -116.5)
    return Record("simulated", simulate_catalog(0, 2009, 2019, 200, bounds=area), 2.5)


def test_nothing_after_the_last_year_is_read(catalog, tmp_path, monkeypatch):
    write_catalog(catalog, tmp_path / "one.csv.gz")
    monkeypatch.setattr(catalogs, "_CATALOGS", [("one", 2.5, "2006", None)])
    (record,) = read_records(tmp_path, 2014)
    assert len(record.events) == len(catalog.between(2006, 2015))


def test_an_atlas_leaves_out_the_years_that_it_is_told_to():
    start = to_days(to_time(2000))
    usual = events(start + np.arange(0, 3650, 100), 5.0, 10.0, 10.0)
    burst = events(start + 800 + np.arange(50) / 50, [7.0] + [4.6] * 49, 40.0, 40.0)
    rows = atlas_rows(Catalog.joined([usual, burst]))
    north = [atlas_of(rows, without=years).places[:, 0].max() for years in ([2003], [2002])]
    assert north == pytest.approx([40, 10], abs=0.2)


@pytest.mark.slow
def test_training_lowers_the_loss_and_the_weights_are_stored_whole(record, tmp_path):
    rows = atlas_rows(record.events)
    cases = make_cases([record], rows, density=0.5)

    def trained(learning_rate):
        settings = Training(hidden=8, members=2, epochs=8, batch=32, learning_rate=learning_rate)
        network = train_network(cases, settings, Fitter({"accelerator": "cpu"})).eval()
        batch = CaseData(cases, settings).tensors
        with torch.no_grad():
            loss = SequenceModule(network, settings).loss(network.laws(batch["features"]), batch)
        return network, loss

    (network, loss), (_, untrained) = trained(8e-3), trained(1e-12)
    assert loss < 0.9 * untrained
    model = SequenceNet(network, list(cases["features"]), atlas_of(rows), 2018)
    model.save(tmp_path / "weights.npz")
    past = Past(record.events, 2.5, record.events.days[0], record.events.days[-1])
    stored = load_model(tmp_path / "weights.npz")
    assert np.array_equal(stored.laws(past).log_level, model.laws(past).log_level)
