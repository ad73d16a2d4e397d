"""The training cases and the loss of `sequence_net`, on simulated catalogs."""

from dataclasses import fields, replace

import numpy as np
import pytest
import torch
from lightning import Trainer

from quakecast.aftershocks.sequence_net.encoder import SequenceBatch
from quakecast.aftershocks.sequence_net.parameters import OUTPUTS, SequenceParameters
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.simulation import SequenceSimulator
from quakecast.aftershocks.sequence_net.sources import share_in_zones, sources_of, timing_of
from quakecast.aftershocks.sequence_net.weights import build_network
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days, to_time
from quakecast.errors import UnsoundModelError
from quakecast.experiments.aftershocks import degradations as poorer
from quakecast.experiments.aftershocks.atlas import atlas_of, atlas_rows
from quakecast.experiments.aftershocks.cases import EDGES, CaseBatch, TrainingCases, make_cases
from quakecast.experiments.aftershocks.catalogs import TrainingCatalog
from quakecast.experiments.aftershocks.count_tables import COUNTS, TARGETS
from quakecast.experiments.aftershocks.guards import check_sequences_apart
from quakecast.experiments.aftershocks.loss import CountLoss, LossWeights
from quakecast.experiments.aftershocks.settings import AftershockSettings
from quakecast.lightning import AftershocksData, AftershocksModule
from quakecast.models import SequenceEncoder
from tests.samples import QUICK, events, slow

pytestmark = pytest.mark.filterwarnings(
    "ignore::lightning.fabric.utilities.warnings.PossibleUserWarning"
)
NOWHERE = atlas_of(atlas_rows(events([], [])))


@pytest.fixture(scope="module")
def data(catalog):
    return AftershocksData(catalog, *QUICK["aftershocks"])


def test_an_atlas_leaves_out_the_years_that_it_is_told_to():
    start = to_days(to_time(2000))
    usual = events(start + np.arange(0, 3650, 100), 5.0, 10.0, 10.0)
    burst = events(start + 800 + np.arange(50) / 50, [7.0] + [4.6] * 49, 40.0, 40.0)
    rows = atlas_rows(Catalog.joined([usual, burst]))
    north = [atlas_of(rows, without=years).places[:, 0].max() for years in ([2003], [2002])]
    assert north == pytest.approx([40, 10], abs=0.2)


def test_no_training_window_reaches_the_validation_period(data):
    start, days = to_days(to_time(2004)), torch.tensor(TARGETS)[:, 0]
    batch = data.cases.batch(data.train_rows, data.validation_day, with_events=False)
    ends = data.cases.day[data.train_rows, None] + days
    assert torch.equal(batch.scored.bool(), ends <= start)
    assert not batch.scored.all()
    assert data.cases.day[data.validation_rows].min() >= start
    assert data.cases.day.max() < to_days(to_time(2012))


@pytest.mark.slow
def test_the_cases_are_the_same_for_any_number_of_workers(catalog):
    catalogs = [TrainingCatalog.of(catalog, 4.0, np.inf)]
    one, two = (
        make_cases(
            catalogs, lambda _: NOWHERE, AftershockSettings(*[None] * 4, density=3, workers=n), 0
        )
        for n in (1, 2)
    )
    assert len(one["day"]) > 400
    assert all(torch.equal(one[each.name], two[each.name]) for each in fields(TrainingCases)[1:])


def test_each_degradation_does_what_it_says():
    listed = events(np.r_[-100, 0, np.linspace(0.01, 0.5, 200)], np.r_[5, 7, [4.2, 4.6] * 100])
    view, rng = (
        poorer.View(listed[1:2], listed, -200, 0.51, 4.5, 4.5, True),
        np.random.default_rng(0),
    )
    assert 4.5 <= poorer.RaiseCut((1, 1), (0, 0.6))(view, rng).cut <= 5.1
    assert np.isnan(poorer.DropDepth(1)(view, rng).events.depth).all()
    assert len(poorer.DropSmaller(1)(view, rng).events) == 102
    assert poorer.ShortHistory((0, 1, 0), from_event=0)(view, rng).events.days[0] == 0
    assert poorer.MainshockOnly(1, 1)(view, rng).events.magnitude.tolist() == [7]
    live = poorer.FeedDelay(1, 0)(view, rng)
    assert live.real_time
    assert (live.events.magnitude == 7).any()
    assert (live.events.magnitude == 4.2).sum() < (live.events.magnitude == 4.6).sum() < 70
    assert poorer.Degradations(*[None] * 6)(view, rng) is view


@pytest.mark.parametrize("branching", [slow(0), 2])
def test_the_loss_and_the_simulator_give_the_same_counts(branching):
    """Ten days after an M 7.5, when it no longer hides any event."""
    known = Sequences(events([0.0], 7.5, 10.0, 10.0), 4.5, 0.0, 10.0)
    outputs = torch.zeros(1, OUTPUTS)
    outputs[0, :3] = torch.tensor([6.0, 0, -20])
    parameters = SequenceParameters.of(outputs)._replace(
        b_values=torch.ones(1, 4), branching_chances=torch.eye(4)[[branching]]
    )
    timing = timing_of(known, EDGES)
    inside = share_in_zones(known, sources_of(known, NOWHERE))
    rates = [
        torch.tensor(each).float()
        for each in timing._replace(offspring=timing.offspring * inside[..., None])
    ]
    loss = CountLoss(LossWeights()).eval()
    (at_most,) = loss.distribution(
        parameters, loss.offspring(parameters, CaseBatch(None, *rates, *[None] * 3))
    )
    arrays = SequenceParameters._make(each.double().numpy() for each in parameters)
    region = Region.of_bounds(Bounds(5, 15, 5, 15))
    asked = {"start_day": 10, "days": 30, "region": region, "area": None, "max_magnitude": 9.5}
    found = SequenceSimulator(known, arrays, NOWHERE, **asked)(4000).events
    in_zone = distance_km(found.latitude, found.longitude, 10, 10) < known.zones_km[0]
    for target, (days, above_cut) in list(enumerate(TARGETS))[:8]:
        chosen = in_zone & (found.days < 10 + days) & (found.magnitude >= 4.5 + above_cut)
        counts = np.bincount(found.catalog[chosen], minlength=4000)
        simulated = (counts[:, None] <= COUNTS).mean(axis=0)
        assert at_most[target].numpy() == pytest.approx(simulated, abs=0.06)
    assert np.median(counts) >= 1


class Mixing(SequenceEncoder):
    def __init__(self, event_features, summary_features):
        super().__init__(event_features)
        self.attention = torch.nn.MultiheadAttention(event_features, 1)  # not batch_first

    def forward(self, batch):
        return self.attention(*[batch.events] * 3)[0][:, 0]


def test_an_encoder_that_reads_across_the_batch_is_refused(data):
    batch = data.cases.batch(torch.arange(32), np.inf, with_events=True).sequences
    assert isinstance(batch, SequenceBatch)
    network = build_network(Mixing, 1, data.cases.features)
    network.standardise_by(batch.summary)
    with pytest.raises(UnsoundModelError, match="Mixing mixes the sequences"):
        check_sequences_apart(network, batch)
    network.encoders[0].attention.batch_first = True
    check_sequences_apart(network, batch)


@pytest.mark.parametrize("precision", [slow("32-true"), "bf16-mixed"])
def test_a_plain_trainer_lowers_the_loss_and_its_checkpoint_loads(data, tmp_path, precision):
    module = data.module()
    module.settings = replace(module.settings, learning_rate=0.004)
    trainer = Trainer(
        accelerator="cpu", max_epochs=2, precision=precision, default_root_dir=tmp_path
    )
    (before,) = trainer.test(module, data)
    trainer.fit(module, data)
    (after,) = trainer.test(module, data)
    assert after["test/loss"] < 0.96 * before["test/loss"]
    assert 0.85 < after["test/in_range"] <= 1
    path = trainer.checkpoint_callback.best_model_path
    assert trainer.test(AftershocksModule.load_from_checkpoint(path, weights_only=True), data) == [
        after
    ]
