"""What the network is told of each sequence. Every feature has a name, and one value a sequence."""

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.aftershocks import shadow
from quakecast.pointprocess.sequences.atlas import Atlas
from quakecast.pointprocess.sequences.laws import omori_share, reported_share
from quakecast.pointprocess.sequences.past import BELOW_CUT, Past

Features = dict[str, FloatArray]

_SIZES = (0.0, 0.4, 0.9)
_WINDOWS_DAYS = (0.1, 1.0, 7.0, 30.0, 365.0)
_FRACTIONS = np.r_[0, np.geomspace(1e-3, 0.1, 7), 0.17, 0.3, 0.5, 0.65, 0.8, 0.92, 1]  # of an age
_SIZE_EDGES = np.array([0, 0.2, 0.4, 0.65, 0.9, 1.4, 2.0, 3.0, 9.0])
_NEIGHBOURS_KM = 100.0  # beyond the zone


def features_of(past: Past, atlas: Atlas, chosen: IntArray) -> Features:
    """Of the `chosen` sequences."""
    own = _leader(past) | _aftershocks(past) | _recent(past) | _earlier(past)
    leaders = past.leaders[chosen]
    return (
        {name: values[chosen] for name, values in own.items()}
        | _surroundings(past, chosen)
        | atlas.features(past.points[leaders], past.events.depth[leaders])
    )


def _leader(past: Past) -> Features:
    leaders, same = past.leaders, np.ones(len(past.leaders))
    size, age, depth = past.size[leaders], past.age[leaders], past.depth[leaders]
    span = max(past.day - past.start_day, 0)
    return {
        "size": size,
        "size_above_2": (size - 2).clip(min=0),
        "magnitude_above_6.5": (size + past.cut - 6.5).clip(min=0),
        "log_age": np.log(age + 0.003),
        "log_depth": np.log(depth + 10),
        "intermediate_depth": ((depth - 35) / 50).clip(0, 1),
        "no_depth": np.isnan(past.events.depth[leaders]) * same,
        "cut": past.cut * same,
        "real_time": past.real_time * same,
        "log_span": np.log(span + 1) * same,
        "log_span_before": np.log((span - age).clip(min=0) + 1),
    }


def _aftershocks(past: Past) -> Features:
    """The events since the leader, against those that a usual one would have had listed."""
    after, found = past.since_leader > 0, Features()
    leader_age = past.age[past.leaders]
    due = _due_listed(past)
    for fraction in (0.0, 0.1, 0.5):
        late = after & (past.age <= (1 - fraction) * leader_age[past.sequence])
        for size in _SIZES[: 2 if fraction else 3]:
            expected = due[:, _FRACTIONS[:-1] >= fraction - 1e-9][:, :, _SIZE_EDGES[:-1] >= size]
            found |= _against(
                f"from_size_{size}_after_{fraction}_of_age",
                past.total(late & (past.size >= size)),
                expected.sum(axis=(1, 2)),
            )
        found[f"log_below_cut_after_{fraction}_of_age"] = np.log1p(
            past.total(late & (past.size < 0))
        )
    count = past.total(after)
    centre = np.column_stack([past.total(after * axis) for axis in past.offset.T])
    distance = np.linalg.norm(past.offset, axis=1) / past.zones_km[past.sequence]
    leader_size = past.size[past.leaders]
    largest = _largest(past, after)
    return found | {
        "log_due": np.log(due.sum(axis=(1, 2)) + 0.05),
        "largest_aftershock": largest,
        "gap_to_largest_aftershock": (leader_size - largest).clip(-1, 3),
        "mean_aftershock_size": past.total(after * (past.size >= 0) * (past.size - 0.4))
        / (past.total(after & (past.size >= 0)) + 5),
        "mean_distance": past.total(after * (distance - 0.4)) / (count + 2),
        "centre_offset": np.linalg.norm(centre, axis=1) / past.zones_km / (count + 2),
        "mean_log_depth": past.total(np.log(past.depth + 10)) / past.total(past.size > -np.inf),
    }


def _due_listed(past: Past) -> FloatArray:
    """(sequences, times, sizes): the leader's usual offspring that the list would hold by now."""
    age, size = past.age[past.leaders, None], past.size[past.leaders, None]
    middle = age * (_FRACTIONS[1:] + _FRACTIONS[:-1]) / 2
    offspring = past.productivity[past.leaders, None] * np.diff(omori_share(age * _FRACTIONS))
    heard = 10 ** -np.maximum(_SIZE_EDGES, shadow(size, np.log10(middle))[..., None])
    due = offspring[..., None] * -np.diff(heard)
    if past.real_time:
        due *= reported_share(_SIZE_EDGES[:-1] + 0.07, (age - middle)[..., None])
    return due


def _recent(past: Past) -> Features:
    """The latest events, against the usual offspring of all the sequence's events."""
    counted, share = past.size >= 0, omori_share(past.age)
    found: Features = {}
    for days in _WINDOWS_DAYS:
        due = past.total(past.productivity * (share - omori_share((past.age - days).clip(min=0))))
        found |= _against(f"in_{days}_days", past.total(counted & (past.age < days)), due)
        found[f"log_below_cut_in_{days}_days"] = np.log1p(past.total(~counted & (past.age < days)))
    coming = past.productivity * past.month_share
    others = past.total(coming * (past.since_leader != 0))
    return found | {
        "log_coming_from_leader": np.log(coming[past.leaders]),
        "log_coming_from_others": np.log(others + 0.003),
        "others_share": others / (others + coming[past.leaders]),
        "log_silence": np.log(0.003 - _largest(past, counted, -past.age, -3660.0)),
    }


def _earlier(past: Past) -> Features:
    """Foreshocks, and the place's own history."""
    counted, before = past.size >= 0, past.since_leader < 0
    lead = past.age - past.age[past.leaders[past.sequence]]
    span = max(past.day - past.start_day, 0)
    old, independent = before & (lead >= 30), past.independence
    found = {
        f"log_foreshocks_in_{days}_days": np.log1p(past.total(before & (lead < days)))
        for days in (1, 30)
    }
    return found | {
        "gap_to_largest_foreshock": (
            past.size[past.leaders] - _largest(past, before & (lead < 30))
        ).clip(-1, 3),
        "largest_earlier": _largest(past, old),
        "log_events": np.log1p(past.total(counted)),
        "log_active_periods": np.log(past.total(independent)),
        "log_rate": np.log((past.total(counted * independent) + 0.3) / (span + 60)),
        "log_clustering": np.log((past.total(old) + 3) / (past.total(old * independent) + 2)),
        "counted_share": (past.total(counted) + 1) / (past.total(past.size > -np.inf) + 2),
    }


def _surroundings(past: Past, chosen: IntArray) -> Features:
    """The sequences nearby. With the sequence's own events, they tell b and what is listed."""
    centres = past.points[past.leaders]
    near = KDTree(centres).query_ball_point(centres[chosen], past.zones_km[chosen] + _NEIGHBOURS_KM)
    rows = np.repeat(np.arange(len(chosen)), [len(each) for each in near])
    pairs = coo_array((np.ones(len(rows)), (rows, np.concatenate(near))), (len(near), len(centres)))
    matrix = pairs.tocsr()

    def around(weights: FloatArray | BoolArray) -> FloatArray:
        return np.asarray(matrix @ past.total(weights))

    def outside(weights: FloatArray | BoolArray) -> FloatArray:
        return (around(weights) - past.total(weights)[chosen]).clip(min=0)

    counted, old = past.size >= 0, past.age > 30
    count, span = around(counted), max(past.day - past.start_day, 0)
    due = around(old * past.productivity)
    return {
        "log_coming_nearby": np.log(outside(past.productivity * past.month_share) + 0.01),
        "log_nearby_in_1_day": np.log1p(outside(past.age < 1)),
        "log_nearby_in_30_days": np.log1p(outside(~old)),
        "log_rate_nearby": np.log((outside(counted * past.independence) + 0.3) / (span + 60)),
        "log_productivity_nearby": np.log(
            (around(old * counted * (1 - past.independence)) + 2) / (due + 3)
        ),
        "log_events_nearby": np.log1p(count),
        "share_above_0.5": np.log((around(past.size >= 0.5) + 5) / (count + 16)),
        "share_above_1": np.log((around(past.size >= 1) + 3) / (count + 30)),
        "share_above_2": np.log((around(past.size >= 2) + 3) / (count + 300)),
        "share_just_above_cut": np.log((around(counted & (past.size < 0.2)) + 6) / (count + 16)),
        "share_below_cut": np.log((around(~counted) + 1) / (count + 3)),
        "share_far_below_cut": around(past.size < -BELOW_CUT / 2) / (around(~counted) + 3),
    }


def _against(name: str, count: FloatArray, due: FloatArray) -> Features:
    return {f"log_{name}": np.log1p(count), f"surplus_{name}": np.log((count + 1) / (due + 1))}


def _largest(
    past: Past, among: BoolArray, values: FloatArray | None = None, none: float = -1.0
) -> FloatArray:
    largest = np.full(len(past.leaders), none)
    np.maximum.at(largest, past.sequence[among], (past.size if values is None else values)[among])
    return largest
