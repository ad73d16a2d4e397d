"""The sections of a sources report."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.experiments.sources.crust.elasticity import UNITS
from quakecast.experiments.sources.stages import DomainStage, MagnitudeStage
from quakecast.reporting.figures import panels
from quakecast.reporting.maps import draw_map
from quakecast.reporting.report import Section, training_section

_TWO_TASKS = (
    " A hypocentre is the point where an earthquake started. The first rows predict its magnitude,"
    " and the others are maps that should contain it."
)
SCORE_NOTES = {
    True: "The test has {events:,} hypocentres from {test_start}." + _TWO_TASKS,
    False: "The test has {events:,} hypocentres, from five random 4:1 splits." + _TWO_TASKS,
}


def sources_sections(
    domain: DomainStage, magnitudes: MagnitudeStage, dataset: xr.Dataset
) -> list[Section]:
    """The report's maps of the domain, and its tables of bodies, properties and errors."""
    sensitivity, histories = magnitudes.split_errors(), {"magnitudes": magnitudes.model.history}
    return [
        Section(
            "Source domains",
            f"Nodes where {', '.join(domain.parts)} all lie within a standard deviation of their"
            " mean at past hypocentres, coloured by the magnitude expected from"
            f" {magnitudes.model.property}. Grey is resolved crust outside the domain, and dots are"
            " past hypocentres.",
            figure=depth_slices(dataset, domain.task.events[domain.task.past]),
            names=[*domain.parts, magnitudes.model.property],
        ),
        Section(
            "Cross-sections",
            "Through the latitude and the longitude with the most domain.",
            figure=_cross_sections(dataset),
        ),
        Section(
            "Bodies",
            "A body is a connected piece of the domain. These are the largest of"
            f" {len(domain.bodies):,}, and bodies.csv has all.",
            domain.bodies.head(10),
        ),
        Section(
            "Properties in the region and at hypocentres",
            "The more its two distributions differ, the better a property marks hypocentres. sigma"
            " is the standard deviation.",
            domain.properties,
            _fractions(domain),
        ),
        Section(
            "Interpolation",
            f"Each way's RMSE on nodes that it did not see."
            f" This run uses the {domain.interpolation} values.",
            domain.interpolation_errors,
        ),
        Section(
            "Sensitivity",
            "Which property helps to predict magnitude? Each row's model sees that property and the"
            " position. The errors are on five held-out random fifths of the past events.",
            sensitivity.assign(rmse=sensitivity["rmse"].map("{:.4f}".format)),
        ),
        *training_section(histories, "The loss is the standardised mean squared error."),
    ]


def depth_slices(dataset: xr.Dataset, past: Catalog) -> Figure:
    """Map the domain's expected magnitudes at up to six depths, with the `past` hypocentres."""
    depths = dataset["depth"].values[dataset["resolved"].any(["latitude", "longitude"]).values]
    shown = depths[np.unique(np.linspace(0, len(depths) - 1, 8)[1:-1].round().astype(int))]
    bounds = Bounds(*dataset["latitude"].values[[0, -1]], *dataset["longitude"].values[[0, -1]])
    nearest = dataset["depth"].sel(depth=past.depth, method="nearest").values
    figure, axes = panels(3, -(-len(shown) // 3), height=2.9)
    for panel, depth in zip(axes, shown, strict=False):
        mesh = _draw(panel, dataset.sel(depth=depth), "longitude", "latitude", _scale(dataset))
        events = past[nearest == depth]
        events = events[:: 1 + len(events) // 1500]
        panel.plot(bounds.unwrap(events.longitude), events.latitude, "k.", ms=0.6, alpha=0.6)
        draw_map(panel, bounds)
        panel.set_title(f"{depth:g} km", fontsize=10)
    for unused in axes[len(shown) :]:
        unused.set_axis_off()
    figure.colorbar(mesh, ax=axes, label="Expected magnitude", shrink=0.7)
    return figure


def _cross_sections(dataset: xr.Dataset) -> Figure:
    figure, axes = panels(2, height=3)
    directions = ("latitude", "longitude")
    for panel, fixed, along in zip(axes, directions, directions[::-1], strict=True):
        domain_nodes = (dataset["body"] > 0).sum(["depth", along]).values
        section = dataset.isel({fixed: int(domain_nodes.argmax())})
        mesh = _draw(panel, section, along, "depth", _scale(dataset))
        panel.set_title(f"At {fixed} {float(section[fixed]):.2f}°")
        panel.set(xlabel=along.capitalize(), ylabel="Depth (km)")
        panel.invert_yaxis()
        panel.locator_params("x", nbins=5)
    figure.colorbar(mesh, ax=axes, label="Expected magnitude")
    return figure


def _scale(dataset: xr.Dataset) -> Normalize:
    values = dataset["expected_magnitude"].values
    limits = np.nanquantile(values, [0.01, 0.99]) if np.isfinite(values).any() else (0, 1)
    return Normalize(*limits)


def _draw(panel: Axes, section: xr.Dataset, x: str, y: str, scale: Normalize) -> Any:
    section, greys = section.transpose(y, x), ListedColormap(["white", "#E4E4E4"])
    panel.pcolormesh(section[x], section[y], section["resolved"], cmap=greys, vmin=0, vmax=1)
    magnitudes = section["expected_magnitude"]
    return panel.pcolormesh(section[x], section[y], magnitudes, cmap="plasma_r", norm=scale)


def _fractions(domain: DomainStage) -> Figure:
    volumes = domain.task.crust.volume_km3[domain.task.crust.resolved]
    figure, axes = panels(*(4, 2) if len(domain.task.at_nodes) == 8 else (3, 3), height=2.2)
    for panel, (name, region) in zip(axes, domain.task.at_nodes.items(), strict=True):
        low, high = np.quantile(region, [0.002, 0.998])
        edges = np.linspace(low - 1e-6, high + 1e-6, 31)
        hypocentres = domain.at_events[name][domain.task.past]
        of_volume = np.histogram(region, edges, weights=volumes / volumes.sum())[0]
        of_events = np.histogram(hypocentres, edges)[0] / len(hypocentres)
        panel.stairs(of_volume, edges, label="Resolved crust")
        panel.stairs(of_events, edges, ls="--", label="Hypocentres")
        panel.set_xlabel(name if UNITS[name] == "1" else f"{name} ({UNITS[name]})")
    figure.supylabel("Sampling fraction", fontsize=10)
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    return figure
