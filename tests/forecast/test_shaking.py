"""A forecast's chances of shaking: for the user's places, and in its files."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quakecast
from quakecast.catalog.reading.places import read_places
from quakecast.errors import QuakecastError
from quakecast.forecast.output.page import render_page
from tests.forecast.faults import heard

AMATRICE = ("2016-08-24T01:36:32", 42.70, 13.23, 6.2, 5)
SITES = pd.DataFrame(
    {"name": ["Città, ospedale", "Roma"], "latitude": [42.63, 41.9], "longitude": [13.29, 12.5]}
)


@pytest.fixture(scope="module")
def forecast():
    return quakecast.simulate(mainshock=AMATRICE, places=SITES, simulations=300)


def test_every_file_has_the_same_chances(forecast, tmp_path):
    for suffix in (".json", ".geojson", ".nc"):
        forecast.save(tmp_path / f"f{suffix}")
    table, cells = (
        json.loads((tmp_path / f"f.{s}").read_text("utf-8")) for s in ("json", "geojson")
    )
    assert table["shaking"] == cells["metadata"]["shaking"]
    maps = xr.load_dataset(tmp_path / "f.nc").sel(intensity=6, shaking_days=7)
    for kind in ("town", "place"):
        rows = pd.DataFrame(table["shaking"][f"{kind}s"])
        expected = pytest.approx(forecast.shaking(rows).tolist(), abs=1e-4)
        assert rows["p_7d_mmi6"].tolist() == expected
        assert maps[f"{kind}_shaking_probability"].values.tolist() == expected
        assert maps[f"{kind}_name"].values.tolist() == rows["name"].tolist()
    busiest = max(cells["features"], key=lambda each: each["properties"]["expected_count"])
    east, north = np.reshape(busiest["geometry"]["coordinates"], (-1, 2))[:4].mean(axis=0)
    (there,) = forecast.shaking(pd.DataFrame({"lat": [north], "lon": [east]}))
    assert busiest["properties"]["p_7d_mmi6"] == pytest.approx(there, abs=0.02)
    assert float(maps["shaking_probability"].max()) == pytest.approx(there, abs=0.05)


def test_the_nearest_town_leads_the_table(forecast):
    towns, chances = forecast.shaken.towns
    assert towns["name"].iloc[0] == "Amatrice"
    assert chances[0, 1, 1] > 3 * chances[-1, 1, 1]


def test_a_frame_keeps_its_index_and_may_be_empty(forecast):
    assert forecast.shaking(SITES.set_index("name")).index.tolist() == SITES["name"].tolist()
    assert forecast.shaking(SITES[:0]).empty


def test_a_stable_continent_shakes_farther():
    def far_from(*place):
        found = quakecast.simulate(mainshock=("2020-01-01T00:00", *place, 6, 8), simulations=1000)
        chance = found.shaking(pd.DataFrame({"lat": [place[0] + 1.5], "lon": place[1]}), 5).iloc[0]
        return found.shaken.is_stable, chance / found.counts(7, 4.5).mean()

    (is_stable, virginia), (_, california) = far_from(37.9, -77.9), far_from(35.8, -117.6)
    assert is_stable
    assert virginia > 3 * california


def test_a_deep_earthquake_gets_no_figure_and_a_reason(tmp_path):
    shock = ("2020-01-01T00:00", 45.7, 26.6, 6.8)
    deep, said = heard(quakecast.simulate, mainshock=shock, places=SITES, simulations=100)
    assert "over 70 km deep" in said
    assert "does not estimate the shaking" in render_page(deep)
    with pytest.raises(QuakecastError, match="over 70 km deep"):
        deep.shaking(SITES)
    deep.save(tmp_path / "f.nc")
    assert "deep" in xr.load_dataset(tmp_path / "f.nc").attrs["no_shaking"]


def test_places_that_all_lie_far_away_get_a_warning():
    swapped = SITES.rename(columns={"latitude": "longitude", "longitude": "latitude"})
    _, said = heard(quakecast.simulate, mainshock=AMATRICE, places=swapped, simulations=5)
    assert "order of their latitudes" in said


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('name,latitude,longitude\n"Città, ospedale",42.63,13.29\nRoma,41.9,12.5\n', "utf-8-sig"),
        (
            "Nome;Latitudine;Longitudine\r\nCittà, ospedale;42,63;13,29\r\n"
            "Roma;41,9;12,5\r\n;;\r\n",
            "cp1252",
        ),
        (
            "Our sites\n\nid\tLon\tLat\tHospital\n1\t13.29 E\t42.63 N\tCittà, ospedale\n"
            "2\t12°30'E\t41°54'N\tRoma\n",
            "utf-16",
        ),
    ],
)
def test_places_are_read_as_people_save_them(tmp_path, text, encoding):
    (path := tmp_path / "sites.txt").write_bytes(text.encode(encoding))
    pd.testing.assert_frame_equal(heard(read_places, path)[0], SITES)


def test_places_come_from_a_workbook_and_from_geojson(tmp_path):
    SITES.to_excel(tmp_path / "sites.xlsx", index=False)
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Point", "coordinates": [east, north]},
        }
        for name, north, east in SITES.to_numpy()
    ]
    (tmp_path / "sites.geojson").write_text(json.dumps({"features": features}))
    for name in ("sites.xlsx", "sites.geojson"):
        pd.testing.assert_frame_equal(read_places(tmp_path / name), SITES)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,lat,lon\nA,42,13\nB,,13\n", "line 3: lat '' is no number"),
        ("name,lat,lon\nA,142,13\n", "line 2: lat '142' is outside"),
        ("A,42,13\nB,41,12\n", "needs a header with latitude and longitude"),
        ("name,lat,lon\n" + "A,42,13\n" * 100_001, "the limit is 100,000"),
        ("name,lat,lon\n#1 School,42.7,13.2\nB,42.8,13.3\n", "Begin its name with a letter"),
        ("name,lat,lon\n", "holds no places"),
    ],
    ids=["blank", "beyond", "no header", "too many", "comment", "empty"],
)
def test_a_faulty_file_of_places_is_refused(tmp_path, text, words):
    (path := tmp_path / "sites.csv").write_text(text)
    with pytest.raises(QuakecastError, match=words):
        quakecast.simulate(mainshock=AMATRICE, places=path)


@pytest.mark.parametrize(
    ("text", "names", "said"),
    [
        ("name,lat,lon\nSchool #1,42,13\n# our own\nB,41,13\n", ["School #1", "B"], ""),
        ("name,lat,lon\nClinic,,\nB,41,13\n", ["B"], "'Clinic,,' has no position"),
        ("City,Hospital,lat,lon\nRoma,A,42,13\nRoma,B,41,13\n", ["A", "B"], ""),
        ("station,lat,lon,network\n0101,42,13,IV\n0102,41,13,IV\n", ["0101", "0102"], ""),
        ("name,lat,lon\nA\tx\0,42,13\nB,41,13\nTotal,83,26\n", ["A x", "B"], "left out"),
        ("lat,lon\n42,13\n41,13\n", ["1", "2"], ""),
    ],
)
def test_no_place_loses_its_name_or_goes_missing_unsaid(tmp_path, text, names, said):
    (path := tmp_path / "sites.csv").write_text(text)
    places, warned = heard(read_places, path)
    assert places["name"].tolist() == names
    assert said in warned if said else not warned


@pytest.mark.parametrize(("magnitude", "days"), [(3.4, 30), (3.0, 1 / 24)])
def test_a_forecast_with_few_events_or_none_is_saved(tmp_path, magnitude, days):
    shock = ("2020-01-01T00:00", 47.0, 8.0, magnitude, 8)
    forecast = quakecast.simulate(mainshock=shock, days=days, simulations=20)
    for suffix in (".html", ".json", ".nc", ".geojson"):
        forecast.save(tmp_path / f"quiet{suffix}")
    assert forecast.shaking(SITES, days=days).max() < 0.001
