import json
import subprocess
import sys

import pytest

import quakecast
from quakecast.errors import QuakecastError, import_extra
from tests.samples import LOCATION, NETWORK, ROOT, SAVED_FILE


def test_catalog_and_help_do_not_import_torch(catalog_file, tmp_path):
    arguments = [
        "catalog",
        str(catalog_file),
        "--decluster",
        "gardner-knopoff",
        "-o",
        str(tmp_path / "clean.csv"),
        "--report",
        str(tmp_path / "report.html"),
    ]
    script = (
        "import contextlib, sys\nfrom quakecast.cli import main\n"
        f"for arguments in (['--help'], ['train', '--help'], {arguments}):\n"
        "    with contextlib.suppress(SystemExit):\n        assert main(arguments) == 0\n"
        "assert 'torch' not in sys.modules"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    for expected in ("download", "recipe", "mainshocks", "by b-stability", "by b-positive"):
        assert expected in printed
    assert (
        (tmp_path / "clean.csv")
        .read_text()
        .startswith("time,latitude,longitude,depth,magnitude\n1980-01")
    )
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 2


def test_the_public_names_load():
    assert all(getattr(quakecast, name).__doc__ for name in quakecast.__all__)


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(QuakecastError, match=r'pip install ".\[csep\]"'):
        import_extra("not_installed", "csep", "--csep")


@pytest.mark.slow
def test_a_wheel_trains_a_users_own_model_outside_the_checkout(catalog_file, tmp_path):
    """The example in docs/extending.md as it stands there, and the README's first forecast."""
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", tmp_path, ROOT], check=True, capture_output=True)
    assert list(tmp_path.glob("quakecast/**/pretrained.ckpt"))
    assert list(tmp_path.glob("quakecast/**/shipped.ckpt"))
    files = dict(SAVED_FILE.findall((ROOT / "docs/extending.md").read_text("utf-8")))
    (tmp_path / "my_conf/model").mkdir(parents=True)
    for name in ("my_models.py", "my_conf/model/fading.yaml"):
        (tmp_path / name).write_text(files[name])
    mainshock = [
        "forecast",
        "--mainshock",
        "2019-07-06T03:19:53",
        "35.77",
        "-117.6",
        "7.1",
        "-o",
        "page.html",
    ]
    train = [
        "train",
        "--config-dir",
        "my_conf",
        "model=fading",
        "catalog=file",
        f"catalog.path={catalog_file}",
        *LOCATION,
        *NETWORK,
        "baselines=[]",
        "output_dir=run",
    ]
    script = (
        "import os, quakecast.cli\nassert quakecast.__file__.startswith(os.getcwd())\nassert"
        f" quakecast.cli.main({train}) == 0\nassert quakecast.cli.main(['forecast', 'run',"
        f" '--catalog', r'{catalog_file}', '-o', 'next.csv']) == 0"
        f"\nassert quakecast.cli.main({[*mainshock, '--simulations', '100']}) == 0"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
    assert "fading" in json.loads((tmp_path / "run/metrics.json").read_text())["models"]
    assert (tmp_path / "next.csv").read_text().splitlines()[1].startswith("fading,2020")
    assert "Ridgecrest" in (tmp_path / "page.html").read_text("utf-8")
