"""The page, and the files for USGS's event pages and for a GIS."""

import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.figure import Figure

import quakecast
from quakecast.catalog.geography import Bounds
from quakecast.forecast.output import facts, page
from quakecast.forecast.output.charts import label_dates
from quakecast.forecast.towns import Place, place_of, towns_to_show
from quakecast.forecast.wording import shipped_template, shipped_wording
from tests.forecast.faults import END, sound, with_event
from tests.samples import write_catalog

HOSTILE = "<img src=x onerror=alert(1)>&$\\frac{$"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.pieces, self.sources = [], []
        self.feed(source)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture(scope="module")
def forecast():
    shock = ("2019-07-06T03:19:53", 35.77, -117.6, 7.1)
    return quakecast.simulate(mainshock=shock, simulations=400)


def saved(forecast, path):
    forecast.save(path)
    return json.loads(path.read_text())


def test_the_page_answers_the_first_questions_and_needs_no_other_file(forecast, tmp_path):
    forecast.save(tmp_path / "page.html")
    shown = Page((tmp_path / "page.html").read_text("utf-8"))
    order = [
        "Valid until 7 July 2019 at 03:20 UTC",
        r"magnitude 7\.1 earthquake struck \d+ km north of Ridgecrest.* 6 July 2019 at 03:19 UTC",
        r"\(20:19 local time, on 5 July\)\. This forecast rests on it alone",
        r"Most likely, the next week will bring only smaller earthquakes to the aftershock zone",
        r"Expect about [\d,]+ of magnitude 3\.0 .* median",
        rf"as large or larger in the next week is {100 * forecast.chance(7, 7.1):.2g}%",
        r"intensity VI or more\) in the next week is \d+% in Ridgecrest",
        r"times as many earthquakes are expected there as in an average week",
        "Within 1 day",
        "Reasenberg-Jones",
        "which way the fault broke",
        "Last listed event",
        r"Track record These weights were tested on .* [1-9]\d* forecasts .* M ≥ 4.5 and M ≥ 5",
        "This is research",
    ]
    assert re.search(".*".join(order), shown.text)
    assert shown.sources
    assert all(each.startswith("data:image/png") for each in shown.sources)


def test_a_circle_elsewhere_is_not_called_the_aftershock_zone():
    shock = ("2019-07-06T03:19:53", 35.77, -117.6, 7.1)
    forecast = quakecast.simulate(mainshock=shock, circle=(34.05, -118.25, 30), simulations=50)
    text = Page(page.render_page(forecast)).text
    assert re.search("Most likely, [^<]* to the area within 30 km of Los Angeles", text)
    assert "as large or larger in that area" in text
    assert "aftershock zone" not in text


def test_names_stay_text(tmp_path, monkeypatch):
    path = write_catalog(with_event(sound()[-300:], 0.003, 6.4), tmp_path / f"{HOSTILE}.csv")
    places = pd.DataFrame({"name": [f"Site {HOSTILE}"], "latitude": 35, "longitude": -117.7})
    asked = {"days": 1, "simulations": 50, "places": places, "issuer": HOSTILE}
    forecast = quakecast.simulate(path, END, mainshock="largest", **asked)
    monkeypatch.setattr(facts, "place_of", lambda *at: Place(*at[:2], town=HOSTILE))
    shown = Page(page.render_page(forecast))
    assert all(f"{each} {HOSTILE}" in shown.text for each in ("struck near", "Issued by", "Site"))
    assert f"{HOSTILE}.csv" in shown.text
    assert "x" not in shown.sources
    assert f"{HOSTILE}.csv" in saved(forecast, tmp_path / "table.json")["catalog"]
    forecast.save(tmp_path / "picture.png")  # whose title is no formula


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ((42.7, 13.23, 6.2), "of Amatrice, Italy"),
        ((37.23, 37.01, 7.8), "of Gaziantep"),
        ((-16.5, -179.9), "Fiji"),
        ((-55, -130), "°W"),
    ],
)
def test_a_place_is_named_by_a_town_or_else_by_its_coordinates(place, words):
    assert words in shipped_wording().text("where", place_of(*place))


def test_usgs_format(forecast, tmp_path):
    content = saved(forecast, tmp_path / "forecast.oaf.json")
    windows = content["forecast"]
    assert [each["label"] for each in windows] == ["1 Day", "1 Week", "1 Month", "1 Year"]
    start = pd.Timestamp("2019-07-06T03:20").value // 10**6
    assert {each["timeStart"] for each in windows} == {start}
    assert [(each["timeEnd"] - start) / 86_400_000 for each in windows] == [1, 7, 30, 365]
    assert content["expireTime"] == windows[-1]["timeEnd"]
    assert content["fractileProbabilities"] == pytest.approx(np.arange(0.01, 0.9901, 0.005))
    assert content["model"]["parameters"]["regionCenterLon"] == pytest.approx(-117.6)
    for window in windows:
        assert [each["magnitude"] for each in window["bins"]] == [3, 4, 5, 6, 7]
        assert window["aboveMainshockMag"]["magnitude"] == 7.1
        assert all(abs(sum(each["barPercentages"]) - 100) <= 3 for each in window["bins"])
    five, row = windows[1]["bins"][2], forecast.table.query("days == 7 and magnitude == 5")
    assert [five[name] for name in ("p95minimum", "median", "p95maximum", "probability")] == (
        row[["low", "median", "high", "probability"]].iloc[0].tolist()
    )
    chances = np.array([[each["probability"] for each in window["bins"]] for window in windows])
    assert (np.diff(chances, axis=0) >= 0).all()


def test_usgs_format_needs_a_mainshock(catalog, tmp_path):
    quiet = quakecast.simulate(catalog[catalog.magnitude < 5][:200], days=1, simulations=10)
    with pytest.raises(quakecast.QuakecastError, match="no mainshock"):
        quiet.save(tmp_path / "forecast.oaf.json")


def test_the_netcdf_has_a_map_for_each_window_and_magnitude(forecast, tmp_path):
    forecast.save(tmp_path / "maps.nc")
    maps = xr.load_dataset(tmp_path / "maps.nc")
    totals = maps["expected_count_by_row"].sum(["latitude", "longitude"])
    for days, magnitude in ((1, 5), (7, 6), (30, 5)):
        assert float(totals.sel(window_days=days, magnitude=magnitude)) == pytest.approx(
            forecast.counts(days, magnitude).mean(), rel=0.1
        )
    assert (maps["probability_by_row"] <= maps["expected_count_by_row"] + 1e-6).all()


def test_geojson_cells_on_the_antimeridian_stay_within_180_degrees(tmp_path):
    forecast = quakecast.simulate(
        mainshock=("2020-01-01T00:00", -30, 179.9, 7), days=7, simulations=200
    )
    cells = saved(forecast, tmp_path / "map.geojson")["features"]
    east = np.concatenate([np.reshape(each["geometry"]["coordinates"], (-1, 2)) for each in cells])
    assert -180 <= east[:, 0].min() < -179.5 < 179.5 < east[:, 0].max() <= 180
    assert sum(each["properties"]["expected_count"] for each in cells) == pytest.approx(
        float(forecast.map["expected_count"].sum()), rel=1e-3
    )
    assert 0 < max(each["properties"]["p_7d_m5"] for each in cells) < forecast.chance(7, 5)


def test_a_time_axis_of_any_length_gets_its_dates_without_a_warning(recwarn):
    for hours in np.geomspace(1, 100_000, 60):
        axes, start = Figure().subplots(), np.datetime64("2020-01-01T03:07")
        axes.set_xlim(start, start + np.timedelta64(int(60 * hours), "m"))
        label_dates(axes)
        assert 2 <= len(axes.get_xticks()) <= 8
    assert not recwarn.list


def test_a_small_map_without_towns_shows_its_villages():
    assert "Norcia" in towns_to_show(Bounds(42.47, 42.98, 12.86, 13.55))["name"].tolist()


def test_the_saved_area_follows_rfc_7946(tmp_path):
    forecast = quakecast.simulate(mainshock=("2020-01-01T00:00", -30, 179.9, 7), simulations=10)
    area = shapely.geometry.shape(saved(forecast, tmp_path / "table.json")["area"])
    assert [each.exterior.is_ccw for each in area.geoms] == [True, True]
    assert (area.bounds[0], area.bounds[2]) == (-180, 180)


def test_usgs_format_counts_no_aftershocks_from_below_the_catalogs_smallest(tmp_path):
    known = with_event(
        sound().at_least(3.5), np.r_[0.5, np.linspace(0.4, 0.01, 30)], np.r_[6.5, [3.6, 4.2] * 15]
    )
    forecast = quakecast.simulate(known, END, mainshock="largest", days=365, simulations=20)
    counts = saved(forecast, tmp_path / "forecast.oaf.json")["observations"]
    assert [(each["magnitude"], each["count"]) for each in counts[:2]] == [(4, 15), (5, 0)]


@pytest.mark.parametrize(("place", "rare"), [((24.81, 93.94), False), ((23, 5), True)])
def test_only_a_place_without_earthquakes_is_said_to_have_none(place, rare):
    """Imphal had an M 6.7 in 2016, 30 km away. The Sahara has had nothing."""
    forecast = quakecast.simulate(mainshock=("2025-01-01T00:00", *place, 5.5), simulations=20)
    assert (facts.outlook(forecast)["times_usual"] is None) == rare


def test_the_page_counts_the_aftershocks_and_rounds_magnitudes():
    known = with_event(sound(), [0.5, 0.4, 0.3, 0.2], [6.18, 4.44, 3.2, 2.9])
    asked = {"mainshock": "largest", "complete_until": END, "simulations": 50}
    text = Page(page.render_page(quakecast.simulate(known, END, **asked))).text
    assert "2 aftershocks of magnitude 3.0 or more are listed" in text
    assert "the largest was of magnitude 4.4" in text
    assert "M 6.2 earthquake" in text
    assert "6.18" not in text


def test_the_likely_largest_aftershock_is_the_median_of_the_catalogs(forecast):
    week = forecast.catalogs[forecast.catalogs["time"] < forecast.time + np.timedelta64(7, "D")]
    largest = week.groupby("catalog")["magnitude"].max().reindex(range(400), fill_value=0)
    assert facts.outlook(forecast)["largest"] == pytest.approx(largest.median() - 0.05, abs=0.06)


def test_a_warnings_advice_on_options_stays_off_the_page(forecast):
    said = "The list has stalled. That time is unknown. If it is right, give --complete-until."
    text = Page(page.render_page(replace(forecast, warnings=[said]))).text
    assert "The list has stalled. That time is unknown." in text
    assert "--complete-until" not in text


def test_a_template_of_ones_own_words_the_page_and_the_picture(cli, tmp_path):
    path = tmp_path / "it.html"
    assert cli("template", path)[0] == 0
    text = path.read_text("utf-8").replace("Aftershock forecast for", "Previsione è per")
    path.write_text(text.replace("June July", "giugno luglio"), "utf-8-sig")
    shock = ("2019-07-06T03:19:53", 35.77, -117.6, 7.1)
    forecast = quakecast.simulate(mainshock=shock, template=path, simulations=20)
    assert re.search("Previsione è per .* 6 luglio 2019", Page(page.render_page(forecast)).text)
    forecast.save(tmp_path / "picture.png")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("one\n{% if %}", "line 2: Expected an expression"),
        ("<p>Only words</p>", "lacks the macro title"),
        (shipped_template().replace("{{ version }}", "{{ versione }}"), r"line \d+: 'versione'"),
        (shipped_template().replace("{{ version }}", "{{ about.__class__.__mro__ }}"), "unsafe"),
        (shipped_template().replace("{{ version }}", "{{ '%s %s' | format(1) }}"), "not enough"),
    ],
    ids=["syntax", "macros", "name", "sandbox", "format"],
)
def test_a_faulty_template_is_named_with_its_line(tmp_path, text, words):
    (path := tmp_path / "mine.html").write_text(text, "utf-8")
    asked = {"mainshock": ("2020-01-01T00:00", 0, -20, 5.5), "template": path, "simulations": 5}
    with pytest.raises(quakecast.QuakecastError, match=f"mine.html.*{words}"):
        quakecast.simulate(**asked).save(tmp_path / "page.html")
