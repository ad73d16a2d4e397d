"""The sections of an events report."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import KM_PER_DEGREE, Bounds
from quakecast.catalog.times import day_of
from quakecast.evaluation.intervals import Comparison
from quakecast.experiments.events.scores import Gains
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.intensity import EventScores
from quakecast.pointprocess.models.interface import EventsModel
from quakecast.reporting.figures import DIAGONAL, panels
from quakecast.reporting.maps import draw_map
from quakecast.reporting.report import Section, training_section
from quakecast.runs.control_gain import CONTROL
from quakecast.training.fitter import FitSummary

_WAITS = {"1 min": 1 / 1440, "10 min": 1 / 144, "1 h": 1 / 24, "6 h": 0.25, "1 d": 1.0}
_MAP_POINTS = 80


def score_notes(events: int, dates: Mapping[str, str], comparisons: Sequence[Comparison]) -> str:
    """What the table of scores is of, and how much of the score an encoder has earned."""
    notes = (
        "Means over the {events:,} events from {test_start}, with times in days and places in km²."
        " Training began {train_start} and validation {validation_start}. A gain of 0.1 makes each"
        " event 10.5% more likely."
    ).format(events=events, **dates)
    if control := next((each for each in comparisons if each.baseline == CONTROL), None):
        notes += f" The control {CONTROL} has the model's decoder and no encoder. {control}"
    return notes


def events_sections(
    events: Catalog,
    scored: Mapping[str, EventScores],
    gains: Gains,
    models: Mapping[str, EventsModel],
    catalogs: HistoryCache,
    summaries: Mapping[str, FitSummary],
) -> list[Section]:
    """The report of a run. The first model is its own, and is compared with the strongest other."""
    model, *others = scored
    rival = max(others, key=lambda name: scored[name].total.mean(), default=None)
    sections = []
    if rival:
        text = (
            "Steps show which sequences the gain comes from. Below, the mean gain of the events in"
            " each class, with its 95% interval."
        )
        figure = _gains(events, scored[model], scored[rival], gains)
        sections.append(Section(f"Gain of {model} over {rival}", text, figure=figure))
    text = (
        "Under the true model, the integral of the rate between events is exponential with mean 1,"
        " and both curves stay near zero. Above zero on the left, there are more short intervals"
        " than the model expects; on the right, more events. The Poisson process is left out."
    )
    sections.append(Section("Time-rescaling residuals", text, figure=_residuals(events, scored)))
    shown = {name: models[name] for name in (model, rival) if name}
    text = "An hour after the largest test event (the star). Circles are the next 100 events."
    sections.append(
        Section("The intensity during a sequence", text, figure=_sequence(events, shown, catalogs))
    )
    sections += training_curves({model: summaries[model]})
    fits = {name: each.details for name, each in summaries.items() if "alpha" in each.details}
    if fits:
        sections.append(
            Section("ETAS parameters", table=pd.DataFrame(fits).rename_axis("parameter"))
        )
    return sections


def training_curves(summaries: Mapping[str, FitSummary]) -> list[Section]:
    """Each epoch's losses, for the models that have epochs."""
    return training_section(
        {
            f"{name}, {label}": each.history[[column]]
            for name, each in summaries.items()
            if each.history is not None
            for column, label in (("train/loss", "training"), ("val/loss", "validation"))
            if column in each.history
        },
        "Minus the log-likelihood per event. The training loss is noisy, as each step draws"
        " its events anew.",
    )


def _gains(events: Catalog, ours: EventScores, theirs: EventScores, gains: Gains) -> Figure:
    figure, (in_time, by_event, by_size, by_wait) = panels(2, 2, height=3.2)
    parts = {"In time": ours.temporal - theirs.temporal, "In space": ours.spatial - theirs.spatial}
    for label, part in parts.items():
        in_time.plot(events.time, part.cumsum(), label=label)
        by_event.plot(part.cumsum())
    in_time.set(ylabel="Nats, cumulative")
    in_time.tick_params(axis="x", labelrotation=30)
    by_event.set(xlabel="Test events, in order")

    lowest = np.floor(2 * events.magnitude.min() + 1e-6) / 2
    sizes = np.minimum((2 * (events.magnitude - lowest) + 1e-6).astype(int), 5)
    waits = np.searchsorted(list(_WAITS.values()), np.diff(events.days, prepend=-np.inf))
    classes = (
        (
            by_size,
            sizes,
            [f"{lowest + step / 2:g}" + "+" * (step == 5) for step in range(6)],
            "Magnitude from",
        ),
        (by_wait, waits, [*_WAITS, "longer"], "Time since the event before, up to"),
    )
    for panel, which, labels, title in classes:
        places = np.flatnonzero(np.bincount(which) >= 5)
        for shift, part in zip((-0.08, 0.08), parts.values(), strict=True):
            mean, low, high = (
                np.array([gains(part, which == place) for place in places]).reshape(-1, 3).T
            )
            (marks,) = panel.plot(places + shift, mean, "o")
            panel.vlines(places + shift, low, high, marks.get_color())
        panel.set_xticks(places, [labels[place] for place in places])
        panel.axhline(0, **DIAGONAL)
        panel.set(xlabel=title)
    by_size.set(ylabel="Nats per event")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _residuals(events: Catalog, scored: Mapping[str, EventScores]) -> Figure:
    figure, (intervals, counts) = panels(2)
    rank = np.arange(1, len(events) + 1)
    for name, each in scored.items():
        if name != "poisson" or len(scored) == 1:
            uniform = np.sort(-np.expm1(-each.expected))
            intervals.plot(uniform, rank / len(rank) - uniform, label=name)
            counts.plot(events.time, rank - each.expected.cumsum())
    band = 1.36 / np.sqrt(len(events))
    intervals.axhspan(
        -band, band, color="#EEEEEE", zorder=0, label="95% band of the Kolmogorov-Smirnov test"
    )
    intervals.set(
        xlabel="Quantile of the rescaled interval", ylabel="Observed minus expected share"
    )
    counts.axhline(0, **DIAGONAL)
    counts.set(ylabel="Observed minus expected events")
    counts.tick_params(axis="x", labelrotation=30)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _sequence(events: Catalog, models: Mapping[str, EventsModel], catalogs: HistoryCache) -> Figure:
    main = int(events.magnitude.argmax())
    north, east, day = events.latitude[main], events.longitude[main], events.days[main] + 1 / 24
    task = next(iter(models.values())).task
    # Twice a rupture's length, unless the catalog's own scale is larger.
    reach = min(
        3.0, max(10 ** (0.5 * events.magnitude[main] - 1.8), 25 * task.unit_km) / KM_PER_DEGREE
    )
    wide = reach / max(np.cos(np.radians(north)), 0.1)
    bounds = Bounds(north - reach, north + reach, east - wide, east + wide)
    steps = (np.arange(_MAP_POINTS) + 0.5) / _MAP_POINTS * 2 - 1
    latitude, longitude = (
        each.ravel()
        for each in np.meshgrid(north + reach * steps, east + wide * steps, indexing="ij")
    )
    maps = {
        name: catalogs.intensity(model).rate_density(
            np.full(len(latitude), day), latitude, longitude, rough=True
        )
        for name, model in models.items()
    }
    highest = max(each.max() for each in maps.values())
    scale, following = LogNorm(highest * 1e-5, highest, clip=True), events[events.days > day][:100]
    figure, axes = panels(len(maps), width=5.0 * len(maps), height=4.4)
    for panel, (name, values) in zip(axes, maps.items(), strict=True):
        extent = (bounds.west, bounds.east, bounds.south, bounds.north)
        image = panel.imshow(
            values.reshape(_MAP_POINTS, -1).clip(min=1e-30),
            "YlOrRd",
            scale,
            origin="lower",
            extent=extent,
        )
        panel.plot(
            bounds.unwrap(following.longitude),
            following.latitude,
            "o",
            ms=3,
            mfc="none",
            mec="#08306B",
            mew=0.6,
        )
        panel.plot(east, north, "*", ms=13, mfc="white", mec="black")
        draw_map(panel, bounds)
        panel.set_title(
            f"{name}, after the M {events.magnitude[main]:.1f} of {day_of(events.time[main])}",
            fontsize=10,
        )
    figure.colorbar(image, ax=axes, label="Events per day and km²", shrink=0.85)
    return figure
