"""What the network is told of each sequence. Every feature has a name, and one value a sequence."""

import numpy as np
from scipy.sparse import coo_array

from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.laws import omori_share
from quakecast.aftershocks.sequence_net.sequences import BELOW_CUT, Sequences
from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.aftershocks import WORLD_CUT, reported_share, short_term_incompleteness
from quakecast.catalog.geography import EARTH_RADIUS_KM
from quakecast.neighbours import KDTree

Features = dict[str, FloatArray]

AS_TODAY_FROM = 2013.4
"""The year from which ComCat lists as many events of M 4.5 and 4.6 as it does today."""

_THRESHOLDS = (0.0, 0.4, 0.9)  # above the cut, as all magnitudes here are
_WINDOWS_DAYS = (0.1, 1.0, 7.0, 30.0, 365.0)
_FRACTIONS = np.r_[0, np.geomspace(1e-3, 0.1, 7), 0.17, 0.3, 0.5, 0.65, 0.8, 0.92, 1]  # of an age
_MAGNITUDE_EDGES = np.array([0, 0.2, 0.4, 0.65, 0.9, 1.4, 2.0, 3.0, 9.0])
_NEIGHBOURS_KM = 100.0  # beyond the zone
_WEEKS = 26
_SET_DEPTHS_KM = (10, 33, 35)  # which agencies give where they cannot tell
_FULL_FROM, _SMALL_EVENTS_FROM = 2013, 2004.2  # in ComCat


def features_of(known: Sequences, atlas: Atlas, chosen: IntArray) -> Features:
    """Summarise each of the `chosen` sequences, its surroundings and what is usual there."""
    own = _mainshock(known) | _aftershocks(known) | _recent(known) | _earlier(known)
    own |= _unrest(known) | _lone(known) | _place(known) | thin_years(known, np.inf)
    mainshocks = known.mainshocks[chosen]
    return (
        {name: values[chosen] for name, values in own.items()}
        | _surroundings(known, chosen)
        | atlas.features(known.points[mainshocks], known.events.depth[mainshocks])
    )


def thin_years(known: Sequences, year: float) -> Features:
    """Marks of the years in which ComCat lists fewer events. They are zero in a forecast.

    A list of aftershocks partly shows how thin its year is. A lone mainshock cannot, so it has a
    mark of its own.
    """
    marks = {
        "early_years": max(_FULL_FROM - year, 0),
        "years_without_small_events": year < _SMALL_EVENTS_FROM,
        "years_before_mid_2013": year < AS_TODAY_FROM,
        "lone_before_mid_2013": year < AS_TODAY_FROM and known.is_lone,
    }
    return {name: np.full(len(known.mainshocks), float(mark)) for name, mark in marks.items()}


def _mainshock(known: Sequences) -> Features:
    mainshocks, same = known.mainshocks, np.ones(len(known.mainshocks))
    above_cut, age, depth = (
        known.above_cut[mainshocks],
        known.age[mainshocks],
        known.depth[mainshocks],
    )
    return {
        "magnitude_above_cut": above_cut,
        "magnitude_above_cut_2": (above_cut - 2).clip(min=0),
        "magnitude_above_6.5": (above_cut + known.cut - 6.5).clip(min=0),
        "log_age": np.log(age + 0.003),
        "log_depth": np.log(depth + 10),
        "depth_below_10": ((depth - 10) / 10).clip(0, 1),
        "depth_below_20": ((depth - 20) / 15).clip(0, 1),
        "depth_below_45": ((depth - 45) / 20).clip(0, 1),
        "intermediate_depth": ((depth - 35) / 50).clip(0, 1),
        "depth_below_70": ((depth - 60) / 40).clip(0, 1),
        "depth_below_300": ((depth - 250) / 150).clip(0, 1),
        "depth_was_set": np.isin(known.events.depth[mainshocks], _SET_DEPTHS_KM) * same,
        "no_depth": np.isnan(known.events.depth[mainshocks]) * same,
        "cut": known.cut * same,
        "lag": known.lag * same,
        "log_span": np.log(known.span + 1) * same,
        "log_span_before": np.log((known.span - age).clip(min=0) + 1),
    }


def _lone(known: Sequences) -> Features:
    """With nothing else to go by, the magnitude, the depth and the cut must count for more."""
    mainshocks = known.mainshocks
    lone = np.full(len(mainshocks), float(known.is_lone))
    return {
        "lone": lone,
        "lone_magnitude": lone * (known.events.magnitude[mainshocks] - 6),
        "lone_log_depth": lone * np.log((known.depth[mainshocks] + 10) / 35),
        "lone_regional": lone * _regional(known.cut),
    }


def _place(known: Sequences) -> Features:
    """The spherical harmonics of degree 1 and 2, for trends that are broader than the atlas's.

    They fade out below the world's cut, where they would only tell the training catalogs apart.
    """
    x, y, z = known.points[known.mainshocks].T / EARTH_RADIUS_KM
    harmonics = x, y, z, x * y, x * z, y * z, x**2 - y**2, z**2 - 1 / 3
    return {f"place_{n}": (1 - _regional(known.cut)) * each for n, each in enumerate(harmonics)}


def _regional(cut: float) -> float:
    """From 0 at the world's cut to 1 a unit below. A step would make forecasts jump."""
    return float(np.clip(WORLD_CUT - cut, 0, 1))


def _aftershocks(known: Sequences) -> Features:
    """The events since the mainshock, against those that a usual one would have had listed."""
    after, found = known.since_mainshock > 0, Features()
    mainshock_age = known.age[known.mainshocks]
    usual = _expected_listed(known)
    for fraction in (0.0, 0.1, 0.5):
        late = after & (known.age <= (1 - fraction) * mainshock_age[known.sequence])
        for above_cut in _THRESHOLDS[: 2 if fraction else 3]:
            expected = usual[:, _FRACTIONS[:-1] >= fraction - 1e-9][
                :, :, _MAGNITUDE_EDGES[:-1] >= above_cut
            ]
            found |= _against(
                f"from_{above_cut}_after_{fraction}_of_age",
                known.total(late & (known.above_cut >= above_cut)),
                expected.sum(axis=(1, 2)),
            )
        found[f"log_below_cut_after_{fraction}_of_age"] = np.log1p(
            known.total(late & (known.above_cut < 0))
        )
    listed = reported_share(known.above_cut, known.age, known.lag).clip(min=0.2)
    for fraction in (0.0, 0.3):
        late = after & (known.age <= (1 - fraction) * mainshock_age[known.sequence])
        expected = usual[:, _FRACTIONS[:-1] >= fraction - 1e-9].sum(axis=(1, 2))
        counted = late & (known.above_cut >= 0)
        found[f"evidence_unlagged_{fraction}"] = np.log1p(known.total(counted / listed))
        found[f"evidence_surplus_{fraction}"] = np.log(
            (known.total(counted) + 0.3) / (expected + 0.3)
        )
        found[f"evidence_weight_{fraction}"] = expected / (expected + 1)
    count = known.total(after)
    centre = np.column_stack([known.total(after * axis) for axis in known.offset.T])
    distance = np.linalg.norm(known.offset, axis=1) / known.zones_km[known.sequence]
    mainshock_magnitude = known.above_cut[known.mainshocks]
    largest = _largest(known, after)
    return found | {
        "log_expected": np.log(usual.sum(axis=(1, 2)) + 0.05),
        "largest_aftershock": largest,
        "gap_to_largest_aftershock": (mainshock_magnitude - largest).clip(-1, 3),
        "mean_aftershock_magnitude": known.total(
            after * (known.above_cut >= 0) * (known.above_cut - 0.4)
        )
        / (known.total(after & (known.above_cut >= 0)) + 5),
        "mean_distance": known.total(after * (distance - 0.4)) / (count + 2),
        "centre_offset": np.linalg.norm(centre, axis=1) / known.zones_km / (count + 2),
        "mean_log_depth": known.total(np.log(known.depth + 10))
        / known.total(known.above_cut > -np.inf),
    }


def _expected_listed(known: Sequences) -> FloatArray:
    """(sequences, times, magnitudes): the mainshock's usual offspring that are listed by now."""
    age, above_cut = (known.age[known.mainshocks, None], known.above_cut[known.mainshocks, None])
    middle = age * (_FRACTIONS[1:] + _FRACTIONS[:-1]) / 2
    offspring = known.productivity[known.mainshocks, None] * np.diff(omori_share(age * _FRACTIONS))
    detected = 10 ** -np.maximum(
        _MAGNITUDE_EDGES, short_term_incompleteness(above_cut, np.log10(middle))[..., None]
    )
    usual = offspring[..., None] * -np.diff(detected)
    if known.lag:
        usual *= reported_share(_MAGNITUDE_EDGES[:-1] + 0.07, (age - middle)[..., None], known.lag)
    return usual


def _recent(known: Sequences) -> Features:
    """The latest events, against the usual offspring of all the sequence's events."""
    counted, share = known.above_cut >= 0, omori_share(known.age)
    found: Features = {}
    for days in _WINDOWS_DAYS:
        usual = known.total(
            known.productivity * (share - omori_share((known.age - days).clip(min=0)))
        )
        found |= _against(f"in_{days}_days", known.total(counted & (known.age < days)), usual)
        found[f"log_below_cut_in_{days}_days"] = np.log1p(
            known.total(~counted & (known.age < days))
        )
    ahead = known.productivity * known.month_share
    others = known.total(ahead * (known.since_mainshock != 0))
    return found | {
        "log_ahead_from_mainshock": np.log(ahead[known.mainshocks]),
        "log_ahead_from_others": np.log(others + 0.003),
        "others_share": others / (others + ahead[known.mainshocks]),
        "log_silence": np.log(0.003 - _largest(known, counted, -known.age, -3660.0)),
    }


def _earlier(known: Sequences) -> Features:
    """Foreshocks, and the place's own history."""
    counted, before = known.above_cut >= 0, known.since_mainshock < 0
    lead = known.age - known.age[known.mainshocks[known.sequence]]
    old, independent = before & (lead >= 30), known.independence
    found = {
        f"log_foreshocks_in_{days}_days": np.log1p(known.total(before & (lead < days)))
        for days in (1, 30)
    }
    return found | {
        "gap_to_largest_foreshock": (
            known.above_cut[known.mainshocks] - _largest(known, before & (lead < 30))
        ).clip(-1, 3),
        "largest_earlier": _largest(known, old),
        "log_events": np.log1p(known.total(counted)),
        "log_active_periods": np.log(known.total(independent)),
        "log_rate": np.log((known.total(counted * independent) + 0.3) / (known.span + 60)),
        "log_clustering": np.log((known.total(old) + 3) / (known.total(old * independent) + 2)),
        "counted_share": (known.total(counted) + 1) / (known.total(known.above_cut > -np.inf) + 2),
    }


def _unrest(known: Sequences) -> Features:
    """What marks a swarm: busy weeks, a growing rate, and no event that stands out."""
    counted, week = known.above_cut >= 0, (known.age // 7).astype(np.int64)
    cells = (known.sequence * _WEEKS + week)[counted & (week < _WEEKS)]
    weekly = np.bincount(cells, minlength=_WEEKS * len(known.mainshocks)).reshape(-1, _WEEKS)
    logs = np.log1p(weekly[:, : int(np.clip(known.span / 7, 1, _WEEKS))])
    found = {
        "unrest_usual_week_of_6": np.median(logs[:, :6], axis=1),
        "unrest_usual_week_of_26": logs.mean(axis=1),
        "unrest_weekly_spread": logs.std(axis=1),
        "unrest_busiest_week": logs.max(axis=1),
    }
    for days in (7, 365):
        recent = counted & (known.age < days)
        count, before = known.total(recent), known.total(counted & (known.age < 4 * days) & ~recent)
        covered = np.clip(known.span / days - 1, 0, 3)
        found[f"unrest_growth_in_{days}_days"] = np.log((covered * count + 3) / (before + 3))
        # By Gutenberg-Richter's law with b = 1, the largest lies log10(count) above the cut.
        standing_out = _largest(known, recent, none=0) - np.log10(count + 1)
        found[f"unrest_largest_in_{days}_days"] = standing_out.clip(-1.5, 1.5)
        found[f"unrest_swarm_in_{days}_days"] = np.log1p(count) / (1 + np.exp(4 * standing_out - 1))
    return found


def _surroundings(known: Sequences, chosen: IntArray) -> Features:
    """The sequences nearby. With the sequence's own events, they tell b and what is listed."""
    centres = known.points[known.mainshocks]
    near = KDTree(centres).query_ball_point(
        centres[chosen], known.zones_km[chosen] + _NEIGHBOURS_KM
    )
    rows = np.repeat(np.arange(len(chosen)), [len(each) for each in near])
    pairs = coo_array((np.ones(len(rows)), (rows, np.concatenate(near))), (len(near), len(centres)))
    matrix = pairs.tocsr()

    def around(weights: FloatArray | BoolArray) -> FloatArray:
        return np.asarray(matrix @ known.total(weights))

    def outside(weights: FloatArray | BoolArray) -> FloatArray:
        return (around(weights) - known.total(weights)[chosen]).clip(min=0)

    counted, old = known.above_cut >= 0, known.age > 30
    count = around(counted)
    usual = around(old * known.productivity)
    return {
        "log_ahead_nearby": np.log(outside(known.productivity * known.month_share) + 0.01),
        "log_nearby_in_1_day": np.log1p(outside(known.age < 1)),
        "log_nearby_in_30_days": np.log1p(outside(~old)),
        "log_rate_nearby": np.log(
            (outside(counted * known.independence) + 0.3) / (known.span + 60)
        ),
        "log_productivity_nearby": np.log(
            (around(old * counted * (1 - known.independence)) + 2) / (usual + 3)
        ),
        "log_events_nearby": np.log1p(count),
        "share_above_0.5": np.log((around(known.above_cut >= 0.5) + 5) / (count + 16)),
        "share_above_1": np.log((around(known.above_cut >= 1) + 3) / (count + 30)),
        "share_above_2": np.log((around(known.above_cut >= 2) + 3) / (count + 300)),
        "share_just_above_cut": np.log(
            (around(counted & (known.above_cut < 0.2)) + 6) / (count + 16)
        ),
        "share_below_cut": np.log((around(~counted) + 1) / (count + 3)),
        "share_far_below_cut": around(known.above_cut < -BELOW_CUT / 2) / (around(~counted) + 3),
    }


def _against(name: str, count: FloatArray, usual: FloatArray) -> Features:
    return {f"log_{name}": np.log1p(count), f"surplus_{name}": np.log((count + 1) / (usual + 1))}


def _largest(
    known: Sequences, among: BoolArray, values: FloatArray | None = None, none: float = -1.0
) -> FloatArray:
    largest = np.full(len(known.mainshocks), none)
    np.maximum.at(
        largest, known.sequence[among], (known.above_cut if values is None else values)[among]
    )
    return largest
