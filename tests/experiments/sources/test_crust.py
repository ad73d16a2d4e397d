import numpy as np
import pandas as pd
import pytest
import xarray as xr

from quakecast.errors import QuakecastError
from quakecast.experiments.sources.crust.elasticity import all_properties, brocher_density
from quakecast.experiments.sources.crust.reading import read_crust

AXES = {
    "depth": [0.0, 4.0, 10.0],
    "latitude": np.linspace(33, 34, 6),
    "longitude": np.linspace(-117, -116, 6),
}


def true_vp(depth, latitude, longitude):
    return 5 + depth / 10 + (latitude - 33) / 2 + (longitude + 117) / 4


def nodes():
    frame = pd.MultiIndex.from_product(AXES.values(), names=AXES).to_frame(index=False)
    return frame.assign(Vp=true_vp(*frame.T.values), Vs=3.0)


def assert_linear_model(crust):
    points = np.array([[2.0, 33.45, -116.55], [7.0, 33.6, -116.4]])
    assert (crust.node_of(points) >= 0).all()
    assert crust.interpolate(points)["Vp"] == pytest.approx(true_vp(*points.T), abs=1e-4)


def test_the_moduli_of_a_poisson_solid_and_of_steel():
    solid = all_properties(
        {"Vp": np.sqrt([27.0]), "Vs": np.array([3.0]), "density": np.array([2.5])}
    )
    assert [solid[name][0] for name in ("G", "K", "Y", "poisson")] == pytest.approx(
        [22.5, 37.5, 56.25, 0.25]
    )
    steel = all_properties(
        {"Vp": np.array([5.86]), "Vs": np.array([3.13]), "density": np.array([7.85])}
    )
    assert [steel[name][0] for name in ("G", "K", "Y", "poisson")] == pytest.approx(
        [76.9, 166.7, 200, 0.3], rel=0.005
    )
    assert brocher_density(np.array(6.0)) == pytest.approx(2.717, abs=0.001)


def rotated(frame):
    north, east = frame["latitude"] - 33.5, frame["longitude"] + 116.5
    frame = frame.assign(
        latitude=33.5 + 0.8 * north + 0.55 * east,
        longitude=-116.5 - 0.55 * north + 0.8 * east + north**2 / 50,
    )
    return frame.assign(Vp=true_vp(*frame[list(AXES)].T.values))


def scattered(_):
    points = np.random.default_rng(0).uniform([-3, 33.3, -116.7], [13, 33.8, -116.2], (3000, 3))
    return pd.DataFrame(points, columns=list(AXES)).assign(Vp=true_vp(*points.T), Vs=3.0)


@pytest.mark.parametrize(
    "text",
    [
        lambda frame: frame[::-1].to_csv(index=False),
        lambda frame: frame.to_csv(index=False, sep=";", decimal=","),
        lambda frame: frame.assign(
            Vp=1000 * frame["Vp"],
            Vs=3000,
            depth=1000 * frame["depth"],
            longitude=frame["longitude"] + 360,
        ).to_csv(index=False),
        lambda frame: frame[["latitude", "longitude", "depth", "Vp", "Vs"]].to_csv(
            index=False, header=False, sep=" "
        ),
        lambda frame: frame[["longitude", "latitude", "depth", "Vp", "Vs"]].to_csv(
            index=False, header=False, sep=" "
        ),
        lambda frame: (
            "# dataset: GeoCSV 2.0\n# delimiter: |\n# vp_units: km.s-1\n"
            + frame.to_csv(index=False, sep="|").lower()
        ),
        lambda frame: "# depth_positive: up\n" + frame.eval("depth = -depth").to_csv(index=False),
        lambda frame: "Vp (%)," + frame.to_csv(index=False).strip().replace("\n", "\n1.5,"),
        lambda frame: rotated(frame).to_csv(index=False),
        lambda frame: scattered(frame).to_csv(index=False),
    ],
)
def test_text_models(tmp_path, text):
    (tmp_path / "model").write_text(text(nodes()))
    assert_linear_model(read_crust(tmp_path / "model"))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_with_a_descending_axis_and_a_fill_value(tmp_path, form):
    model = xr.Dataset.from_dataframe(nodes().assign(rho=2700.0).set_index(list(AXES))).rename(
        Vp="vp", Vs="vs"
    )
    model["vs"][0, 0, 0] = np.nan
    model = model.isel(longitude=slice(None, None, -1)).transpose("latitude", "longitude", "depth")
    model.to_netcdf(tmp_path / "model.nc", format=form, encoding={"vs": {"_FillValue": 12.5}})
    crust = read_crust(tmp_path / "model.nc")
    assert_linear_model(crust)
    assert np.argwhere(~crust.resolved).tolist() == [[0, 0, 0]]
    assert crust.measured["density"][1, 1, 1] == 2.7


def test_a_declared_fill_value_and_the_resolved_column(tmp_path):
    frame = nodes().assign(resolved=1, resistivity=1000.0)
    frame.loc[0, "Vs"], frame.loc[1, "resolved"] = 1.5, 0
    (tmp_path / "model").write_text("# Vs_missing_value: 1.5\n" + frame.to_csv(index=False))
    crust = read_crust(tmp_path / "model")
    assert np.flatnonzero(~crust.resolved).tolist() == [0, 1]
    assert crust.measured["log_resistivity"][1, 1, 1] == 3
    assert crust.volume_km3.sum() == pytest.approx(
        10 * 111.195**2 * np.cos(np.radians(33.5)), rel=1e-3
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nodes().drop(columns="Vs").to_csv(index=False), "has no Vs"),
        (nodes().to_csv(index=False, header=False), "crust.columns"),
        (nodes().rename(columns={"Vp": "Vs", "Vs": "Vp"}).to_csv(index=False), "swapped"),
        (nodes().query("depth == 0").to_csv(index=False), "not three-dimensional"),
        (nodes().to_csv(index=False).replace("\n4.0", "\n#REF!", 1), "line 38"),
        (nodes().eval("depth = depth * 200").to_csv(index=False), "crust.depth_unit"),
        (nodes().eval("depth = -depth").to_csv(index=False), "crust.depth_unit=-km"),
        (nodes().to_csv(index=False) + "0,33,-117,9,3\n", "two different values"),
    ],
    ids=range(8),
)
def test_a_bad_model_names_its_fault(tmp_path, text, message):
    (tmp_path / "model").write_text(text)
    with pytest.raises(QuakecastError, match=message):
        read_crust(tmp_path / "model")


def test_published_models(shared):
    with pytest.raises(QuakecastError, match="has no Vp"):
        read_crust(shared / "crust-formats/emc-pnw10-vs.nc")
    path = shared / "crust-formats/hauksson-2000-xyz.txt"
    crust, rows = read_crust(path), np.loadtxt(path)
    inside = crust.node_of(rows[:, [2, 0, 1]]) >= 0
    assert inside.mean() > 0.8
    assert (
        np.median(abs(crust.interpolate(rows[inside][:, [2, 0, 1]])["Vp"] - rows[inside, 3])) < 0.05
    )
    assert read_crust(shared / "data/sanjacinto-crust.csv.gz").resolved.shape == (16, 73, 94)
