"""Places against plate boundaries and slabs."""

import numpy as np
import pandas as pd
import pytest

from quakecast.aftershocks.sequence_net.tectonics import FAR_KM, Tectonics
from quakecast.aftershocks.sequence_net.weights import shipped_model
from quakecast.experiments.aftershocks.tectonics import boundary_nodes, slab_nodes
from quakecast.pointprocess.sphere import to_points


def at(*places):
    return to_points(*np.array(places, float).T)


@pytest.mark.parametrize(("plates", "south", "north"), [("A/B", -2, 2), ("B\\A", 2, -2)])
def test_the_upper_plate_is_on_the_positive_side_whichever_way_a_step_runs(plates, south, north):
    step = {"plates": plates, "lat1": south, "lat2": north, "lon1": 180, "lon2": -180}
    nodes = boundary_nodes(pd.DataFrame([step | {"mm_per_year": 80, "kind": "SUB"}]))
    found = Tectonics(nodes).boundary(at((0, 179), (0, -179.5), (0, 0)), trenches_only=True)
    assert found.km == pytest.approx([111.2, -55.6, FAR_KM], abs=1)
    assert found.mm_per_year.tolist() == [80, 80, 0]


def test_a_slab_is_a_plane_between_its_nodes():
    north, east = (each.ravel() / 10 for each in np.mgrid[:11, :11])
    columns = {"latitude": north, "longitude": east, "depth": 10 + 111.2 * east}
    slabs = slab_nodes(pd.DataFrame(columns | {"strike": 0, "dip": 45}))
    found = Tectonics(slabs=slabs).slab(at((0.5, 0.33), (0.5, 2)), np.full(2, 30))
    assert found.present.tolist() == [1, 0]
    assert found.depth_km == pytest.approx([10 + 0.33 * 111.2, 0], abs=0.2)


def test_the_shipped_atlas_knows_an_interface_an_outer_rise_and_a_continent():
    places = at((38.3, 142.4), (38.0, 144.5), (23, 5))
    found = pd.DataFrame(shipped_model().atlas.tectonics.features(places, np.array([29.0, 15, 10])))
    marks = found[["tectonic_on_interface", "tectonic_outer_rise"]].to_numpy() > 0.4
    assert marks.tolist() == [[True, False], [False, True], [False, False]]
