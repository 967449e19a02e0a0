import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from random_models import random_model

from phreatic import core
from phreatic.core import InputError, read_model, run_ensemble, solve_flow
from phreatic.core._compile import fingerprint
from phreatic.core.io._format import FORMAT_VERSION

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def saved(tmp_path):
    solve_flow(random_model(0, 10), path=tmp_path / "model.phreatic")
    return tmp_path / "model.phreatic"


def test_a_file_holds_the_model_and_every_step(tmp_path):
    seen = []
    flow = solve_flow(random_model(1, 12, transient=True), path=tmp_path / "model.phreatic", on_step=seen.append)
    solved = read_model(tmp_path / "model.phreatic")
    np.testing.assert_array_equal([step.head for step in solved.snapshots()], [step.head for step in seen])
    np.testing.assert_array_equal(solve_flow(solved.model).head, flow.head)
    assert solved.flow.warnings == flow.warnings


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_file_of_every_version_opens_whole(version):
    solved = read_model(DATA / f"version-{version}.phreatic")
    assert len(solved.model.boundaries) == 6
    assert solved.model.zone_names == ("Zone",)
    np.testing.assert_allclose(solve_flow(solved.model).head, list(solved.snapshots())[-1].head, atol=1e-4)


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-200], lambda data: b"", lambda data: data[:-9000] + data[-8000:]]
)
def test_a_damaged_file_is_refused_in_words(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(InputError, match=r"damaged|cannot be read"):
        list(read_model(saved).snapshots())


def test_a_file_from_a_later_version_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "later.phreatic", "w") as archive:
        archive.writestr("header.json", json.dumps({"version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="later version"):
        read_model(tmp_path / "later.phreatic")


@pytest.mark.parametrize("line", ["from .callee import f", "from . import callee"])
def test_compiled_code_is_keyed_by_what_a_module_imports_too(tmp_path, line):
    (tmp_path / "caller.py").write_text(line)
    keys = set()
    for body in ("f = 1", "f = 2"):
        (tmp_path / "callee.py").write_text(body)
        fingerprint.cache_clear()
        keys.add(fingerprint(tmp_path / "caller.py"))
    assert len(keys) == 2


def test_the_core_shows_only_its_listed_names():
    assert dir(core) == sorted(core.__all__)
    assert [getattr(core, name).__name__ for name in core.__all__] == core.__all__
    assert not hasattr(core, "Simulation")


def test_a_calibrated_file_of_version_1_keeps_its_fit():
    solved = read_model(DATA / "version-1-calibrated.phreatic")
    assert [group.name for group in solved._posterior.groups] == ["a", "b", "c"]
    found = run_ensemble(solved, 20, seed=0, processes=1)
    rmse = float(re.search(r"miss the measured heads by ([\d.]+) m", " ".join(found.notes))[1])
    assert rmse < 0.15 and 0.02 < np.median(found.head_spread) < 0.1
    np.testing.assert_allclose(found.head_mean, solved.flow.head, atol=0.15)
