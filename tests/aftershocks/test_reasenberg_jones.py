"""Reasenberg-Jones against the check values of USGS's own test, for Gorkha in 2015."""

import numpy as np
import pytest

import quakecast
from quakecast.aftershocks.interface import History
from quakecast.aftershocks.reasenberg_jones import ReasenbergJones
from quakecast.catalog.regions import Region
from tests.samples import events

ZONE = Region.of_circle(27.83019, 85.43836, 145.21)
MODEL = ReasenbergJones("ANSR-DEEPCON")


def first_week(known, shock):
    return History(
        time=shock.time[0] + np.timedelta64(7, "D"),
        **dict.fromkeys(["listed", "events", "last"], known),
        start_day=known.days[0],
        end_day=shock.days[0] + 7,
        cut=6.0,
        completeness=4.5,
        region=ZONE,
        mainshock=shock,
    )


def chance_in_the_second_week(history):
    start = history.mainshock.days[0] + 7.0337
    found = MODEL.simulate(history, start_day=start, days=7, count=200_000, max_magnitude=20)
    return len(np.unique(found.events.catalog)) / found.count


def test_the_chance_under_the_prior():
    shock = events([16_550.0], 7.8, 28.23, 84.73)
    assert chance_in_the_second_week(first_week(shock, shock)) == pytest.approx(0.3544, abs=0.003)


def test_the_posterior_after_a_week(world):
    sequence = ZONE.select(world.between("2015-04-25", "2015-05-05"))
    history = first_week(sequence, sequence.at_least(7.8))
    assert MODEL.posterior(history).counted == 30
    assert MODEL.posterior(history).mean == pytest.approx(-2.389, abs=0.001)
    assert chance_in_the_second_week(history) == pytest.approx(0.1717, abs=0.003)


def test_the_command_gives_the_expected_number_of_a_named_regime():
    shock = ("2019-07-06T03:00", 35.77, -117.6, 7.1)
    forecast = quakecast.simulate(
        at="2019-07-06T03:30", mainshock=shock, model="reasenberg_jones", regime="cal-south", days=7
    )
    start, end = 1 / 48 + 0.0033, 7 + 1 / 48 + 0.0033
    level = 10 ** (-2.30 + 7.1 - 5) * np.exp((0.5 * np.log(10)) ** 2 / 2)  # a log-normal's mean
    assert forecast.counts(7, 5).mean() == pytest.approx(
        level * (end**0.17 - start**0.17) / 0.17, rel=0.03
    )
