import shutil
import subprocess
import sys

import pytest

from tests.samples import ROOT, quick


@pytest.mark.slow
def test_an_experiment_runs_with_every_other_one_deleted(catalog_file, tmp_path):
    """The import check covers the imports; this covers what is looked up by name."""
    others = ["location", "events", "monthly", "interevent", "sources"]
    ignore = shutil.ignore_patterns(*others, *(f"{name}.yaml" for name in others))
    shutil.copytree(ROOT / "src/quakecast", tmp_path / "quakecast", ignore=ignore)
    shutil.rmtree(tmp_path / "quakecast/experiments/aftershocks")  # a core package has its name
    shutil.copytree(ROOT / "conf", tmp_path / "quakecast/conf", ignore=ignore)
    script = (
        "import os, quakecast.cli\nassert quakecast.__file__.startswith(os.getcwd())\n"
        f"assert quakecast.cli.main({['train', *quick('yearly', catalog_file, 'run')]}) == 0\n"
        f"assert quakecast.cli.main({['forecast', 'run', '--catalog', str(catalog_file)]}) == 0"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
    assert [path.name for path in tmp_path.glob("quakecast/experiments/*/run.py")] == ["run.py"]
