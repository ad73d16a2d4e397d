"""Which mainshocks of a user's catalog are scored."""

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.experiments.aftershocks.catalogs import within_network
from tests.samples import events


def test_a_mainshock_is_scored_only_where_small_events_were_listed_before_it():
    sizes, days = np.random.default_rng(0).exponential(0.43, 50), np.arange(50)
    home, abroad = events(days, 2 + sizes, 42.0, 13.0), events(days, 3.5 + sizes, 41.4, 19.5)
    later = events(days + 100, 2 + sizes, 41.4, 19.5)
    shocks = events([60, 61, 62], 6.0, [42.0, 41.4, 46.0], [13.0, 19.5, 8.0])
    kept = within_network(shocks, Catalog.joined([home, abroad, later]), 2.0)
    assert kept.longitude.tolist() == [13, 8]
