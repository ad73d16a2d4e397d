"""Models that were written against an earlier release still import."""

import importlib

from quakecast.pointprocess.models import process


def test_the_point_process_imports_from_the_events_experiment():
    earlier = importlib.import_module("quakecast.experiments.events.models.process")
    for name in ("PointProcess", "Inputs", "Triggering", "Modulation"):
        assert getattr(earlier, name) is getattr(process, name)
