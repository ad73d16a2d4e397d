"""Makes the README's forecast: python results/ridgecrest.py SOCAL_FILE."""

import sys
from pathlib import Path

import numpy as np

import quakecast
from quakecast.catalog.regions import Region
from quakecast.forecast.picture import forecast_figure
from quakecast.reporting.figures import to_png
from quakecast.reporting.tables import to_markdown
from quakecast.storage import write_bytes

AT = np.datetime64("2019-07-06T06:00")  # the M 7.1 was at 03:19 UTC
CIRCLE = (35.77, -117.6, 80)
PICTURE = Path(__file__).parents[1] / "docs/ridgecrest.png"


def main(file: str) -> None:
    catalog = quakecast.read_catalog(file)
    forecast = quakecast.simulate(catalog, AT, circle=CIRCLE)
    near = Region.of_circle(*CIRCLE).select(catalog)

    def followed(days: float) -> quakecast.Catalog:
        return near.between(AT, AT + np.timedelta64(int(days), "D"))

    counts = [
        len(followed(row.days).at_least(row.magnitude)) for row in forecast.table.itertuples()
    ]
    print(forecast.description)
    print(to_markdown(forecast.readable_table().assign(followed=counts)))
    figure = forecast_figure(forecast, followed(forecast.about["days"]))
    write_bytes(PICTURE, to_png(figure, dpi=130))


if __name__ == "__main__":
    main(*sys.argv[1:])
