import numpy as np
import pandas as pd
import pytest
import xarray as xr

from quakecast.errors import QuakecastError, QuakecastWarning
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


@pytest.mark.parametrize("title", ["den(g/cm^2)", "Dens", "rho_g/cm3", "ρ (kg/m3)"])
def test_density_is_read_under_its_usual_names(tmp_path, title):
    frame = nodes().assign(**{title: 2700.0 if "kg" in title else 2.7}, Qp=600)
    (tmp_path / "model").write_text(frame.to_csv(index=False), "utf-8")
    crust = read_crust(tmp_path / "model")
    assert (crust.measured["density"] == 2.7).all()
    assert f"density = {title!r}; not read: 'Qp'" in crust.account


@pytest.mark.parametrize(
    ("low", "high", "message"), [(0.1, 1.0, "resolutions"), (-6, 6, "perturbations")]
)
def test_values_that_are_no_velocities_are_refused(tmp_path, low, high, message):
    vp = np.linspace(low, high, len(nodes()))
    nodes().assign(Vp=vp, Vs=vp / 1.7).to_csv(tmp_path / "model", index=False)
    with pytest.raises(QuakecastError, match=message):
        read_crust(tmp_path / "model")


def test_slow_sediments_above_rock_are_a_crust(tmp_path):
    frame = nodes()
    frame.loc[frame["depth"] == 0, ["Vp", "Vs"]] = 0.9, 0.3
    frame.to_csv(tmp_path / "model", index=False)
    assert read_crust(tmp_path / "model").resolved.all()


def true_vs(depth, latitude, longitude):
    return 3 + depth / 20 - (longitude + 117) / 10


@pytest.mark.parametrize("kind", ["headers", "file names", "columns", "ratio", "another grid"])
def test_vp_and_vs_in_separate_files(tmp_path, kind):
    first, names, columns = nodes().drop(columns="Vs"), ["a", "b"], None
    second = first[list(AXES)][::-1]
    if kind == "another grid":
        axes = [[0.0, 5.0, 8.0, 20.0], [32.5, 33.5, 34.5], np.linspace(-116.9, -115, 30)]
        second = pd.MultiIndex.from_product(axes, names=AXES).to_frame(index=False)
    second = second.assign(Vs=true_vs(*second.T.values))
    if kind == "ratio":
        second = second.assign(Vs=first["Vp"] / second["Vs"]).rename(columns={"Vs": "Vp/Vs"})
    elif kind == "file names":
        names = ["model_vp.xyz", "model_vs.xyz"]
        first, second = (each.iloc[:, [2, 1, 0, 3]] for each in (first, second))
    elif kind == "columns":
        columns = [list(first), list(second)]
    for name, frame in zip(names, (first, second), strict=True):
        frame.to_csv(tmp_path / name, index=False, header=kind not in ("file names", "columns"))
    crust = read_crust([tmp_path / name for name in names], columns)
    assert_linear_model(crust)
    assert crust.measured["Vs"][crust.resolved] == pytest.approx(true_vs(*crust.nodes.T))


def test_files_that_do_not_complete_each_other(tmp_path):
    nodes().drop(columns="Vs").to_csv(tmp_path / "a", index=False)
    nodes().to_csv(tmp_path / "b", index=False)
    nodes().drop(columns="Vp").eval("latitude = latitude + 5").to_csv(tmp_path / "c", index=False)
    with pytest.raises(QuakecastError, match=r"crust.path=\[VP_FILE,VS_FILE\]"):
        read_crust(tmp_path / "a")
    with pytest.raises(QuakecastError, match="both give Vp"):
        read_crust([tmp_path / "a", tmp_path / "b"])
    assert_linear_model(read_crust([tmp_path / "a", tmp_path / "b"], [[], [*AXES, "skip", "Vs"]]))
    with pytest.raises(QuakecastError, match="do not cover the same volume"):
        read_crust([tmp_path / "a", tmp_path / "c"])


@pytest.mark.filterwarnings("error::quakecast.errors.QuakecastWarning")
def test_resampling_that_loses_a_fine_core_warns(tmp_path):
    core = nodes().assign(
        latitude=lambda frame: 33.45 + (frame["latitude"] - 33) / 20,
        longitude=lambda frame: -116.55 + (frame["longitude"] + 117) / 20,
    )
    core = core[(core["latitude"] < 33.475) & (core["longitude"] < -116.525)]
    for frame in (rotated(nodes()), scattered(None)):
        frame.to_csv(tmp_path / "even", index=False)
        read_crust(tmp_path / "even")
    rotated(pd.concat([nodes(), core])).to_csv(tmp_path / "nested", index=False)
    with pytest.warns(QuakecastWarning, match=r"every \d\d km, but its finest nodes are 0.9"):
        read_crust(tmp_path / "nested")


def test_published_models(shared):
    assert "density" in read_crust(shared / "crust-formats/albacore-density.txt").measured
    with pytest.raises(QuakecastError, match="resolutions"):
        read_crust(shared / "crust-formats/swchina-resolution.txt")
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
