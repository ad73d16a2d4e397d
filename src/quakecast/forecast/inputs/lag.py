"""Judges how far a live list lags, from the sizes and the times of its latest events."""

import numpy as np

from quakecast.catalog.aftershocks import WORLD_CUT, during_incompleteness, reported_share
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog

_LAGS = np.array([0.05, 0.3, 0.6, 1.0])
_WORLD_ODDS, _REGIONAL_ODDS = np.array([1, 1, 2, 16]), np.array([10, 5, 3, 2])
_EDGES = np.array([-0.5, -0.25, 0.0, 0.15, 0.3, 0.45, 0.6, np.inf])  # above the completeness
_STEADY_DAYS, _USUAL_DAYS, _FEWEST_USUAL = 0.1, 365.0, 100
_MOST_EVENTS = 60  # no list follows the law so closely that more would count


def judged_lag(known: Catalog, day: float, completeness: float) -> float:
    """The posterior mean of `reported_share`'s lag, where 1 is USGS's and 0 is none.

    A list that lags lacks the last day's small events, and nearly all of the last half hour's. With
    few events to go by, a worldwide list is taken as slow, and a regional one as prompt.
    """
    events = known[known.days > day - _USUAL_DAYS].at_least(completeness + _EDGES[0])
    age, above = day - events.days, events.magnitude - completeness + MAGNITUDE_TOLERANCE
    size, clear = np.searchsorted(_EDGES, above) - 1, ~during_incompleteness(events, completeness)
    usual = np.bincount(size[clear & (age > 1) & (size >= 0)], minlength=len(_EDGES) - 1) + 0.0
    if usual.sum() < _FEWEST_USUAL:  # Gutenberg-Richter's law, from the completeness up
        usual = -np.diff(10 ** -_EDGES.clip(min=0))
    counted = (size >= 0) & (age < 1) & (usual[size] > 0)
    middles = (_EDGES[:-1] + _EDGES[1:].clip(max=1.2)) / 2

    def shares(above: np.ndarray, age: np.ndarray) -> np.ndarray:
        return reported_share(above[..., None], age[..., None], _LAGS)

    # Each event's size, given its time.
    rows = np.flatnonzero(counted & clear)[-_MOST_EVENTS:]
    any_size = usual @ shares(middles, age[rows, None])
    evidence = np.log(shares(middles[size[rows]], age[rows]) / any_size).sum(axis=0)
    # The latest events' times, over a span in which even a young sequence's rate is nearly steady.
    span = min(_STEADY_DAYS, age[above >= above[age < 1].max(initial=1) - 0.3].min(initial=1) / 2)
    rows = np.flatnonzero(counted & (age < span))[-_MOST_EVENTS:]
    if len(rows):
        span = age[rows[0]] if len(rows) == _MOST_EVENTS else span
        any_time = shares(middles[size[rows], None], span * (np.arange(20) + 0.5) / 20).mean(axis=1)
        evidence += np.log(shares(middles[size[rows]], age[rows]) / any_time).sum(axis=0)
    odds = _WORLD_ODDS if completeness > WORLD_CUT - 0.35 else _REGIONAL_ODDS
    return round(float(np.average(_LAGS, weights=odds * np.exp(evidence - evidence.max()))), 2)
