"""The files of the named catalogs, and where they come from."""

import shlex
from pathlib import Path

from quakecast.catalog.download import Query, download
from quakecast.catalog.fdsn import Client
from quakecast.catalog.geography import Bounds
from quakecast.catalog.times import to_time
from quakecast.errors import QuakecastError
from quakecast.terminal import console

DOWNLOADS = {
    "socal": (
        "scedc",
        Query(to_time(1932), to_time("2019-10-11"), Bounds(32, 37, -122, -114), 1.5),
    ),
    "japan": ("usgs", Query(to_time(1990), to_time(2020), Bounds(22, 46, 122, 150), 2.5)),
}
_ELSEWHERE = {
    "sfbay": (
        "the catalog of the USGS 2008 national seismic hazard maps (Open-File Report 2008-1128)"
    ),
    "israel": (
        "the Israeli network's catalog from the Geological Survey of Israel, with a column `area`"
    ),
}


def missing_world(folder: Path) -> str | None:
    """How to get the world's catalog, if the folder lacks it. It is too large to fetch unasked."""
    if (path := folder / "world/comcat.csv.gz").exists():
        return None
    return (
        f"{path} does not exist. Set data_dir to a folder that has it, or fetch it: quakecast"
        f" download usgs --start 1990 --end 2024 --min-magnitude 4 -o {shlex.quote(str(path))}"
    )


def preset_file(name: str, folder: Path) -> Path:
    """`folder`/`name`.csv.gz, downloaded first if it is absent and a service has it."""
    if name == "world" and (advice := missing_world(folder)):
        raise QuakecastError(advice)
    path = folder / f"{'world/comcat' if name == 'world' else name}.csv.gz"
    if path.exists():
        return path
    if name not in DOWNLOADS:
        source = _ELSEWHERE.get(name, "the catalog")
        raise QuakecastError(
            f"{path} does not exist, and no FDSN service has it. Get {source} and convert it with "
            f"`quakecast catalog FILE -o {path}`, or set data_dir to a folder that has it."
        )
    service, query = DOWNLOADS[name]
    console.print(f"{path} does not exist, so it is being downloaded from {service.upper()}.")
    try:
        download(Client.named(service, retries=3), query, path)
    except QuakecastError as error:
        raise QuakecastError(
            f"{path} is missing, and downloading it failed. {error} Or set data_dir to a folder"
            " that has it."
        ) from error
    return path


def benchmark_file(name: str, folder: Path) -> Path:
    """An EarthquakeNPP catalog, in a data folder or in the benchmark's own checkout."""
    for place in ("earthquakenpp", ".", "*", "Datasets/*"):
        for suffix in (".gz", ""):
            if found := sorted(folder.glob(str(Path(place, name + suffix)))):
                return found[0]
    raise QuakecastError(
        f"{folder} has no {name}. Clone the GitHub repository ss15859/EarthquakeNPP and set"
        f" catalog.path to that folder, or set data_dir to a folder with earthquakenpp/{name}.gz."
    )
