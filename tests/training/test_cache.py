import os
import sys
from importlib.util import module_from_spec, spec_from_file_location

import numpy as np
import pytest

from quakecast.training import cache

SOURCE = "class Model:\n    answer = 1\nclass Twin(Model):\n    answer = 2\n"


def write_before_this_process(path, text):
    path.write_text(text)
    os.utime(path, (1e9, 1e9))


def is_computed(model, settings=0, data=0.0):
    with cache.cached_fit("test", settings, np.array([data]), model=model) as kept:
        fresh = not kept
        kept["answer"] = model.answer
    return fresh


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A user's module, next to a stand-in for quakecast's source."""
    (tmp_path / "package" / "etas").mkdir(parents=True)
    write_before_this_process(tmp_path / "package/etas/fit.py", "p = 1.1\n")
    write_before_this_process(tmp_path / "mine.py", SOURCE)
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "package")
    monkeypatch.setenv("QUAKECAST_CACHE", str(tmp_path / "cache"))
    spec = spec_from_file_location("mine", tmp_path / "mine.py")
    monkeypatch.setitem(sys.modules, "mine", module := module_from_spec(spec))
    spec.loader.exec_module(module)
    return module


def test_a_fit_is_kept_for_its_own_settings_data_and_class(mine):
    assert [is_computed(mine.Model()) for _ in range(2)] == [True, False]
    assert is_computed(mine.Model(), settings=1)
    assert is_computed(mine.Model(), data=1.0)
    assert is_computed(mine.Twin())


@pytest.mark.parametrize("edited", ["package/etas/fit.py", "mine.py"])
def test_an_edit_to_the_source_ends_a_fits_use(mine, tmp_path, edited):
    assert is_computed(mine.Model())
    write_before_this_process(tmp_path / edited, "p = 1.2\n")
    assert [is_computed(mine.Model()) for _ in range(2)] == [True, False]


def test_old_code_stores_nothing_in_the_name_of_an_edit(mine, tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE.replace("1", "3"))
    assert is_computed(mine.Model())
    assert not (tmp_path / "cache").exists()


def test_a_class_with_no_file_is_not_cached(mine):
    del mine.__file__
    assert [is_computed(mine.Model()) for _ in range(2)] == [True, True]


def test_a_damaged_fit_is_made_again(mine, tmp_path):
    is_computed(mine.Model())
    (stored,) = (tmp_path / "cache" / "test").iterdir()
    stored.write_bytes(b"damaged")
    assert [is_computed(mine.Model()) for _ in range(2)] == [True, False]
