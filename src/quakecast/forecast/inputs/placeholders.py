"""Finds the rows whose place or magnitude stands for none."""

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.words import rows_in_words

_LARGEST_RECORDED = 9.6  # Chile in 1960, by the highest estimate
_SMALLEST_RECORDED = -8.5  # in laboratories


def without_false_rows(catalog: Catalog) -> Catalog:
    """Leave them out, with a warning."""
    return _without_placeholders(_without_null_island(catalog))


def _without_null_island(catalog: Catalog) -> Catalog:
    unlocated = (catalog.latitude == 0) & (catalog.longitude == 0)
    if unlocated.all():
        raise QuakecastError(
            "Every event lies at latitude 0, longitude 0, which stands for no location. Check the"
            " columns that were read, and name others with --column."
        )
    if unlocated.any():
        warn(
            f"Left out {rows_in_words(unlocated.sum())} at latitude 0, longitude 0, which"
            " stands for no location."
        )
    return catalog[~unlocated]


def _without_placeholders(catalog: Catalog) -> Catalog:
    magnitude = catalog.magnitude
    values, counts = np.unique(magnitude, return_counts=True)
    false = (values > _LARGEST_RECORDED) | (values < _SMALLEST_RECORDED)
    step = min(float(np.median(np.diff(values))), 1.0) if len(values) > 1 else 0.0
    repeated = counts >= 3
    for place in np.flatnonzero(
        ~false & ((values <= 0) | (repeated & ((values <= 1) | (values >= 8))))
    ):
        value = values[place]
        distance = np.abs(values - value)
        distance[place] = np.inf
        if value >= 8:  # great earthquakes are real, but not one size again and again
            false[place] = distance.min() >= 1
        elif len(values) == 1:
            false[place] = repeated[place]
        else:  # a real value has neighbours that are about as common
            near = counts[distance < max(0.25, 1.1 * step)].sum()
            # Small magnitudes from durations also bunch, but not on whole numbers alone.
            spike = value in (-3, -2, -1, 0) and counts[place] > 2 * 10**step * near + 10
            false[place] = spike or distance.min() >= max(0.8, 1.5 * step)
    if false.all():
        raise QuakecastError(
            f"Every magnitude is a placeholder, such as {values[0]:g}. Check the columns that were"
            " read, and name another with --column magnitude=NAME."
        )
    if false.any():
        listed = " or ".join(str(round(float(value), 2)) for value in values[false][:4])
        warn(
            f"Left out {rows_in_words(counts[false].sum())} with the magnitude {listed}, a"
            " placeholder for no magnitude."
        )
    return catalog[~np.isin(magnitude, values[false])]
