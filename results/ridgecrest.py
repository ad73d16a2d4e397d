"""Rewrites the Ridgecrest forecast of the docs: python results/ridgecrest.py SOCAL_FILE."""

import sys

import numpy as np
from pages import PAGES, ROOT, rewrite

import quakecast
from quakecast.catalog.regions import Region
from quakecast.forecast.output.figures import forecast_figure
from quakecast.reporting.figures import to_png
from quakecast.reporting.tables import to_markdown
from quakecast.storage import write_bytes

AT = np.datetime64("2019-07-06T06:00")  # the M 7.1 was at 03:19 UTC
CIRCLE = (35.77, -117.6, 80)


def main(file: str) -> None:
    catalog = quakecast.read_catalog(file)
    forecast = quakecast.simulate(catalog, AT, circle=CIRCLE)
    near = Region.of_circle(*CIRCLE).select(catalog)

    def followed(days: float) -> quakecast.Catalog:
        return near.between(AT, AT + np.timedelta64(int(days), "D"))

    counts = [
        len(followed(row.days).at_least(row.magnitude)) for row in forecast.table.itertuples()
    ]
    table = forecast.readable_table().assign(followed=counts)
    table = table[(forecast.table["days"] == 7) & (forecast.table["magnitude"] % 1 == 0)]
    print(forecast.description, to_markdown(table), sep="\n")
    rewrite(PAGES, {"ridgecrest": table}.get)
    figure = forecast_figure(forecast, followed(forecast.about["days"]))
    write_bytes(ROOT / "docs/ridgecrest.png", to_png(figure, dpi=130))


if __name__ == "__main__":
    main(*sys.argv[1:])
