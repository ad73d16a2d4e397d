"""From an event's id at a service on loopback to a forecast."""

import json

import numpy as np
import pytest

from quakecast.catalog import fdsn
from tests.fdsn_service import id_of
from tests.forecast.faults import sound, with_event

AT = "2019-01-01"


@pytest.fixture
def agency(server):
    """It lists simulated events, which end minutes after an M 6.4."""
    server.events = with_event(sound()[-500:], 0.003, 6.4)
    return server


@pytest.mark.parametrize("form", ["csv", "text", "xml"])
def test_one_command_goes_from_the_id_to_the_file(agency, cli, tmp_path, monkeypatch, form):
    monkeypatch.setitem(fdsn.SERVICES, "usgs", fdsn.Service(agency.url, format=form))
    event, output = id_of(agency.events.time[-1]), tmp_path / "forecast.json"
    command = ["forecast", "--event", event, "--service", "usgs", "--at", AT, "--simulations", 50]
    status, printed = cli(*command, "-o", output)
    assert status == 0, printed
    saved = json.loads(output.read_text())
    assert (saved["mainshock"]["magnitude"], saved["mainshock"]["depth"]) == (6.4, 5)
    assert event in saved["catalog"]
    assert saved["warnings"] == []
    assert "from 2017" in printed or "from 2018" in printed

    agency.requests.clear()
    assert cli(*command)[0] == 0
    starts = [np.datetime64(each["starttime"]) for each in agency.requests if "starttime" in each]
    assert np.datetime64("2018-10-30") < min(starts) < np.datetime64(AT)  # older years are kept


@pytest.mark.parametrize("fault", [None, 400, 404])
def test_an_unknown_id_is_named(agency, cli, fault):
    agency.faults = [fault] * 2
    status, printed = cli("forecast", "--event", "nothing", "--service", agency.url)
    assert status == 1
    assert "'nothing' was not found" in " ".join(printed.split())


def test_a_great_earthquakes_aftershocks_are_fetched_from_magnitude_3(server, cli, tmp_path):
    server.events = with_event(
        sound()[-300:], np.r_[0.1, np.linspace(0.09, 0.001, 40)], np.r_[7.8, [3.1, 3.6] * 20]
    )
    event = id_of(server.events.at_least(7.8).time[0])
    command = ["--event", event, "--service", f"{server.url}?token=hidden", "--at", AT, "--days", 1]
    outputs = ["-o", tmp_path / "usgs.oaf.json", "-o", tmp_path / "table.json"]
    status, printed = cli("forecast", *command, "--simulations", 10, *outputs)
    assert status == 0, printed
    assert json.loads((tmp_path / "usgs.oaf.json").read_text())["observations"][0]["count"] >= 40
    assert "hidden" not in printed + (tmp_path / "table.json").read_text()
