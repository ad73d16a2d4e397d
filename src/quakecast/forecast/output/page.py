"""The bulletin: one HTML file, for a phone, a desk or paper."""

import base64
import re
from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes

from quakecast.forecast.data import ForecastData
from quakecast.forecast.depths import assumed_depths
from quakecast.forecast.output import charts, facts, figures
from quakecast.reporting.figures import panels, to_png
from quakecast.version import __version__

Draw = Callable[[Axes, ForecastData], None]


def render_page(forecast: ForecastData) -> str:
    """From the forecast's template, with the figures embedded."""
    heading, week = facts.heading_facts(forecast), forecast.options.week
    place = heading["mainshock"].place if heading["mainshock"] else heading["area"]["middle"]
    drawn: dict[str, tuple[Draw, float, bool]] = {
        "map": (partial(figures.draw_forecast_map, days=week), 4.9, True),
        "shaking": (figures.draw_shaking_map, 4.9, not forecast.shaken.no_figure),
        "history": (charts.draw_history, 2.9, len(forecast.recent) > 1),
        "fan": (charts.draw_fan, 2.9, True),
        "updates": (charts.draw_updates, 2.9, forecast.updates is not None),
    }
    return forecast.options.wording.page(
        **heading,
        zone=None if heading["area"]["kind"] == "world" else place.zone,
        issuer=forecast.options.issuer,
        valid_until=facts.valid_until(forecast),
        outlook=facts.outlook(forecast),
        so_far=facts.so_far(forecast),
        shaking=facts.shaking_facts(forecast),
        warnings=[_for_readers(each) for each in forecast.warnings],
        table=forecast.table.to_dict("records"),
        own_row=forecast.subject_magnitude,
        rival=facts.beside_reasenberg_jones(forecast),
        inputs=facts.input_facts(forecast),
        depths=assumed_depths(forecast),
        about=forecast.about,
        figures={
            name: _figure(draw, forecast, height) if shown else None
            for name, (draw, height, shown) in drawn.items()
        },
        version=__version__,
    )


def _for_readers(warning: str) -> str:
    """Its first sentence names the fault. Advice on options is for whoever ran the command."""
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", warning)
    return " ".join([first, *(each for each in rest if not re.search(r"(?<!\S)--[a-z]", each))])


def _figure(draw: Draw, forecast: ForecastData, height: float) -> str:
    """Narrow, so that its lettering can be read on a phone."""
    figure, (axes,) = panels(width=5.2, height=height)
    draw(axes, forecast)
    return base64.b64encode(to_png(figure, dpi=190)).decode()
