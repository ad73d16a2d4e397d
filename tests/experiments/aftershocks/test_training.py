"""The training cases and the loss of `sequence_net`, on simulated catalogs."""

from dataclasses import fields, replace

import numpy as np
import pytest
import torch
from lightning import Trainer

from quakecast.aftershocks.sequence_net.encoder import SequenceBatch
from quakecast.aftershocks.sequence_net.features import features_of, thin_years
from quakecast.aftershocks.sequence_net.parameters import OUTPUTS, SequenceParameters, Tails
from quakecast.aftershocks.sequence_net.prediction import Prediction
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.simulation import SequenceSimulator
from quakecast.aftershocks.sequence_net.sites import context_of
from quakecast.aftershocks.sequence_net.sources import Sources, sources_of
from quakecast.aftershocks.sequence_net.tectonics import Tectonics
from quakecast.aftershocks.sequence_net.timing import timing_of
from quakecast.aftershocks.sequence_net.weights import build_network, shipped_model
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days, to_time
from quakecast.errors import UnsoundModelError
from quakecast.experiments.aftershocks import degradations as poorer
from quakecast.experiments.aftershocks.atlas import atlas_of, atlas_rows
from quakecast.experiments.aftershocks.case_making import EDGES, Moment, as_tensors, make_cases
from quakecast.experiments.aftershocks.cases import CaseBatch, TrainingCases
from quakecast.experiments.aftershocks.catalogs import TrainingCatalog
from quakecast.experiments.aftershocks.count_tables import COUNTS, SMALLER, TARGETS
from quakecast.experiments.aftershocks.guards import check_sequences_apart
from quakecast.experiments.aftershocks.loss import WEEK, CountLoss, LossWeights
from quakecast.experiments.aftershocks.places import log_densities
from quakecast.experiments.aftershocks.settings import AftershockSettings
from quakecast.forecast.counts import Counts
from quakecast.lightning import AftershocksData, AftershocksModule
from quakecast.models import SequenceEncoder
from tests.samples import QUICK, events, slow

pytestmark = pytest.mark.filterwarnings(
    "ignore::lightning.fabric.utilities.warnings.PossibleUserWarning"
)
NOWHERE = atlas_of(atlas_rows(events([], [])), Tectonics())
NONE = torch.zeros(0).long()


@pytest.fixture(scope="module")
def data(catalog):
    return AftershocksData(catalog, *QUICK["aftershocks"])


def test_an_atlas_leaves_out_the_years_that_it_is_told_to():
    start = to_days(to_time(2000))
    usual = events(start + np.arange(0, 3650, 100), 5.0, 10.0, 10.0)
    burst = events(start + 800 + np.arange(50) / 50, [7.0] + [4.6] * 49, 40.0, 40.0)
    rows = atlas_rows(Catalog.joined([usual, burst]))
    north = [atlas_of(rows, Tectonics(), years).places[:, 0].max() for years in ([2003], [2002])]
    assert north == pytest.approx([40, 10], abs=0.2)


def test_no_training_window_reaches_the_validation_period(data):
    start, days = to_days(to_time(2004)), torch.tensor(TARGETS)[:, 0]
    batch = data.cases.batch(data.train_rows, NONE, data.validation_day, with_events=False).cases
    ends = data.cases.day[data.train_rows, None] + days
    assert torch.equal(batch.scored.bool(), (ends <= start) & (batch.counts >= 0))
    last_days = data.cases.place_last_day[data.cases.has_places.cumsum(0)[data.map_rows] - 1]
    assert last_days.max() < start < data.cases.place_last_day.max()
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
    for each in fields(TrainingCases)[1:]:
        np.testing.assert_array_equal(one[each.name], two[each.name])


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
    alone, aftershock = poorer.MainshockOnly((1, 1), (1, 1)), replace(view, is_mainshock=False)
    assert alone(view, rng).events.magnitude.tolist() == [7]
    assert alone(aftershock, rng) is aftershock
    live = poorer.FeedDelay(1, (1, 1), 0)(view, rng)
    assert live.lag == 1
    assert (live.events.magnitude == 7).any()
    assert (live.events.magnitude == 4.2).sum() < (live.events.magnitude == 4.6).sum() < 70
    assert poorer.Degradations(*[None] * 6)(view, rng) is view


def test_a_case_counts_what_followed_from_each_magnitude():
    magnitudes = [6.0, 3.1, 4.4, 4.6, 6.0, 2.9, 5.0, 5.0]
    catalog = events([0, 1.1, 1.2, 1.3, 2.5, 3, 20, 400], magnitudes, 10.0, 10.0)
    known = Sequences(catalog, 4.5, 0.0, 1.0)
    (case,) = Moment(TrainingCatalog(catalog, 2.5, False), catalog, known, NOWHERE).cases(
        np.arange(1)
    )
    assert case["above_cut"][0, -3:] == pytest.approx([1.5, 1.5, -1.5], abs=1e-4)
    assert case["counts"][0].tolist() == [1, 0, 2, 1, 1, 0, 3, 1, 3, 1, 1, 1, 4]


@pytest.mark.parametrize(
    ("year", "worldwide", "age", "marks"),
    [
        (2003, True, 0.001, [10, 1, 1, 1]),
        (2010, True, 1.0, [3, 0, 1, 0]),
        (2014, True, 0.001, [0, 0, 0, 0]),
        (2003, False, 0.001, [0, 0, 0, 0]),
    ],
)
def test_only_comcats_cases_are_marked_for_its_thin_years(year, worldwide, age, marks):
    day = to_days(to_time(year))
    catalog = events([day, day + 400], 6.5, 10.0, 10.0)
    known, first = Sequences(catalog, 4.5, day, day + age), np.arange(1)
    (case,) = Moment(TrainingCatalog(catalog, 4.5, worldwide), catalog, known, NOWHERE).cases(first)
    names, forecast = list(thin_years(known, year)), features_of(known, NOWHERE, first)
    columns = [case["features"].index(name) for name in names]
    assert case["summary"][0, columns] == pytest.approx(marks, abs=0.01)
    assert [forecast[name].item() for name in names] == [0] * 4
    assert case["is_lone"].item() == (age < 0.01)


@pytest.mark.parametrize(
    ("beside_world", "cut", "age", "weeks_count"),
    [(True, 4.5, 0.001, -1), (False, 4.5, 0.001, 1), (True, 4.2, 0.001, 1), (True, 4.5, 0.5, 1)],
)
def test_beside_comcat_a_lone_mainshock_teaches_only_the_smaller_events(
    beside_world, cut, age, weeks_count
):
    catalog = events([0, 1, 2, 400], [6.5, 3.2, 4.8, 3], 10.0, 10.0)
    learned = TrainingCatalog(catalog, 3.0, False, beside_world)
    (case,) = Moment(learned, catalog, Sequences(catalog, cut, 0, age), NOWHERE).cases(np.arange(1))
    assert case["counts"][0, [WEEK, SMALLER]].tolist() == [weeks_count, 2]
    assert case["magnitudes"].sum() == max(weeks_count, 0)


def test_a_lone_mainshocks_empty_list_gets_no_noise(data):
    module, seen = data.module(), []
    module.network.register_forward_pre_hook(lambda _, given: seen.extend(given[0]))
    rows = data.train_rows[: 100 * len(module.network.heads)]
    cases = data.cases.batch(rows, NONE, np.inf, with_events=False).cases
    module.training_loss(cases)
    moved = torch.cat([each.summary for each in seen]) != cases.sequences.summary
    moved = dict(zip(module.network.features, moved.T, strict=True))
    assert 0 < cases.is_lone.sum() < len(rows)
    assert torch.equal(moved["log_events"], ~cases.is_lone)
    assert moved["atlas_log_mainshocks_45_km"].all()
    assert not moved["cut"].any()


def test_only_a_swarms_busy_days_get_further_cases():
    days = np.r_[np.linspace(0.1, 0.9, 8), 400 + np.linspace(0.1, 0.9, 8)]
    catalog = TrainingCatalog(events(days, [2.1] * 8 + [5] + [2.1] * 7, 10.1, 10.1), 2.0, False)
    with_them, without = (
        np.bincount(catalog.draw_events(500, share, np.random.default_rng(0)), minlength=16)
        for share in (1, 0)
    )
    assert np.flatnonzero(with_them > 2 * without + 100).tolist() == [4]


@pytest.mark.parametrize(("branching", "age"), [slow(0, 10.0), (2, 10.0), (2, 0.005)])
def test_the_loss_and_the_simulator_give_the_same_counts(branching, age):
    """After an M 7.5, both while it hides events and when it no longer does."""
    known = Sequences(events([0.0], 7.5, 10.0, 10.0), 4.5, 0.0, age)
    outputs = torch.zeros(2, OUTPUTS)
    outputs[:, :3] = torch.tensor([6.0 if age > 1 else 0, -20, -20])
    parameters = SequenceParameters.of(outputs, Tails())._replace(
        b_values=torch.ones(2, 4), branching_chances=torch.eye(4)[[branching] * 2]
    )
    rates = (torch.tensor(each).float() for each in timing_of(known, EDGES))
    batch = CaseBatch(None, None, *rates, torch.tensor(TARGETS)[None, :, 1], *[None] * 4)
    loss, own = (
        CountLoss(LossWeights(), Tails()).eval(),
        parameters._make(p[:1] for p in parameters),
    )
    at_most = loss.distribution(own, loss.log_offspring(own, batch))[:, 0]
    arrays = SequenceParameters._make(each.double().numpy() for each in parameters)
    sources = Sources(np.arange(6), known.points[[0] * 6], *np.tile([[10.0], [20], [3], [1]], 6))
    region = Region.of_bounds(Bounds(0, 20, 0, 20))
    asked = {"start_day": age, "days": 30, "region": region, "area": None, "max_magnitude": 9.5}
    simulated = SequenceSimulator(known, Prediction(arrays, sources, 0, 2.6), **asked)(4000)
    for target, (days, above_cut) in enumerate(TARGETS):
        if days <= 30:
            counts = Counts(simulated, None, age, 0).within(days, 4.5 + above_cut)
            shares = (counts[:, None] <= COUNTS).mean(axis=0)
            assert at_most[target].numpy() == pytest.approx(shares, abs=0.06), (days, above_cut)
    assert np.median(counts) >= 10


def test_the_loss_and_the_simulator_have_the_same_map():
    rng, model = np.random.default_rng(0), shipped_model()
    north, east = 38 + 0.2 * rng.standard_normal(40), 142 + 0.1 * rng.standard_normal(40)
    catalog = events(np.linspace(0, 3, 40), [7.2] + [4.8] * 39, north, east)
    known = Sequences(catalog, 4.5, 0.0, 1.6)
    moment = Moment(TrainingCatalog(catalog, 4.5, False), catalog, known, model.atlas)
    (case,) = moment.cases(np.arange(1))
    case |= moment.places(0, case, np.arange(len(moment.later.points)), rng)
    first = torch.arange(1)
    places = TrainingCases(**as_tensors(case)).batch(first, first, np.inf, False).places
    only_direct = torch.tensor([[0, -50.0, -50]])
    trained = log_densities(model.network.map, places, only_direct).detach()[0].exp()
    context = context_of(features_of(known, model.atlas, np.arange(1)))
    sources = sources_of(known, model.atlas, model.network.map, context)
    _, points, _, width, power, share = sources.at(sources.group == 0)
    squares = ((moment.later.points[:, None] - points) ** 2).sum(axis=-1)
    simulated = (1 + squares / width**2) ** -power @ (share * (power - 1) / np.pi / width**2)
    assert trained[: len(simulated)].numpy() == pytest.approx(simulated, rel=0.02)


class Mixing(SequenceEncoder):
    def __init__(self, event_features, summary_features):
        super().__init__(event_features)
        self.attention = torch.nn.MultiheadAttention(event_features, 1)  # not batch_first

    def forward(self, batch):
        return self.attention(*[batch.events] * 3)[0][:, 0]


def test_an_encoder_that_reads_across_the_batch_is_refused(data):
    batch = data.cases.sequences(torch.arange(32), with_events=True)
    assert isinstance(batch, SequenceBatch)
    network = build_network(Mixing, 1, data.cases.features, Tails(), 8)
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
    seen = data.cases.batch(NONE, data.map_rows, np.inf, with_events=False)
    untrained = module.eval().map_losses(seen).mean()
    module.train()
    (before,) = trainer.test(module, data)
    trainer.fit(module, data)
    (after,) = trainer.test(module, data)
    assert after["test/loss"] < 0.98 * before["test/loss"]
    assert module.eval().map_losses(seen).mean() < untrained - 0.01
    assert 0.85 < after["test/in_range"] <= 1
    path = trainer.checkpoint_callback.best_model_path
    assert trainer.test(AftershocksModule.load_from_checkpoint(path, weights_only=True), data) == [
        after
    ]
