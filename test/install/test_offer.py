"""The offer to install numba, in the real QGIS desktop."""

import zipfile
from pathlib import Path

import pytest
from desktop_walk import walk

# What pip installs here only uncovers the system's numba, which saves a download and a compilation.
UNCOVER = """import os, sys
sys.path[:] = [path for path in sys.path if not os.path.exists(os.path.join(path, "numba.py"))]
del sys.modules["numba"]
import numba
"""


def write_wheel(folder, name, source=None):
    with zipfile.ZipFile(folder / f"{name}-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}-1.dist-info/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        wheel.writestr(f"{name}-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{name}-1.dist-info/RECORD", "")
        if source:
            wheel.writestr(f"{name}.py", source)


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("offer")
    (folder / "hide").mkdir()
    (folder / "hide" / "numba.py").write_text("raise ModuleNotFoundError('hidden', name='numba')")
    write_wheel(wheels := tmp_path_factory.mktemp("wheels"), "numba", UNCOVER)
    write_wheel(wheels, "scipy")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIP_NO_INDEX", "1")
        patch.setenv("PIP_FIND_LINKS", str(wheels))
        found = walk(folder, script=Path(__file__).with_name("offer_steps.py"))
    assert found["problems"] == []
    return found


def test_the_workers_python_is_among_processings_options(seen):
    assert seen["settings"] == ["PHREATIC_PYTHON"]


def test_neither_a_quick_run_nor_a_script_is_interrupted(seen):
    assert "Execution completed" in seen["small"]["log"]
    assert seen["small"]["questions"] == seen["script"]["questions"] == []


def test_a_batch_asks_once_and_no_is_respected(seen):
    assert len(seen["batch"]["questions"]) == 1
    assert seen["batch"]["log"].count("correctly executed") == 2
    assert seen["after no"]["questions"] == []
    assert "numba is not available" in seen["after no"]["log"]


def test_after_one_click_the_run_goes_on_compiled(seen):
    assert len(seen["yes"]["questions"]) == 1
    assert "Installing numba" in seen["yes"]["log"]
    assert "Execution completed" in seen["yes"]["log"]
    assert "not available" not in seen["yes"]["log"]
