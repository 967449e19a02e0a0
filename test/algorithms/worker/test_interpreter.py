"""The worker's Python: in macOS's bundles, chosen by the user, and with a numba that does not work."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from gis import box_model, refusal, run
from qgis.core import QgsSettings

from phreatic.algorithms.worker import interpreter
from phreatic.algorithms.worker.interpreter import VERSION, Python, embedded_python
from phreatic.algorithms.worker.packages import in_qgis

NAME = f"python{VERSION}"


@pytest.fixture
def uncompiled(monkeypatch):
    """A worker starts sooner without numba."""
    monkeypatch.setenv("PHREATIC_NO_NUMBA", "1")


def solves(**more):
    """The mound between a fixed head and a divide is R L² / 2T high, with L measured between cell centres."""
    outcome = run("flow", **box_model(RECHARGE=0.01, **more))
    assert outcome.raster().max() == pytest.approx(5 + 0.01 * 90 * 100 / (2 * 20), abs=1e-4)
    return outcome


def bundle(folder, program, home):
    """Like the real one, its Python finds its library only through PYTHONHOME."""
    contents = folder / "QGIS 3.app" / "Contents"
    (contents / home / "lib").mkdir(parents=True)
    (contents / home / "lib" / NAME).symlink_to(sysconfig.get_path("stdlib"))
    (script := contents / program).parent.mkdir(parents=True, exist_ok=True)
    script.write_text(
        f'#!/bin/bash\n[ "$PYTHONHOME" = "{contents / home}" ] || {{ echo "No module named encodings" >&2; exit 1; }}\n'
        f'echo started >> "{folder}/starts"\nexec -a "$0" {os.path.realpath(sys.executable)} "$@"\n'
    )
    script.chmod(0o755)
    return contents


@pytest.mark.parametrize("application", ["MacOS", "MacOS/bin", "MacOS/qgis_process.app/Contents/MacOS"])
@pytest.mark.parametrize(("program", "home"), [(f"MacOS/{NAME}", "Frameworks"), (f"MacOS/bin/{NAME}", "MacOS")])
def test_a_bundles_python_is_found_with_its_home(tmp_path, program, home, application):
    contents = bundle(tmp_path, program, home)
    for prefix in (contents / home, Path("/where/it/was/built")):
        assert embedded_python(prefix, contents / application) == Python(str(contents / program), str(contents / home))


def test_the_worker_and_an_ensembles_processes_start_in_a_bundle(tmp_path, monkeypatch, uncompiled):
    contents = bundle(tmp_path, f"MacOS/{NAME}", "Frameworks")
    monkeypatch.setattr(sys, "base_prefix", str(contents / "Frameworks"))
    solved = solves()
    assert "inside QGIS" not in solved.warnings
    run("uncertainty", MODEL=solved["MODEL"], REALISATIONS=4, PROCESSES=2, K_FACTOR=2, REPORT="TEMPORARY_OUTPUT")
    assert len((tmp_path / "starts").read_text().split()) == 1 + 1 + 2


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("__version__ = '0.50.1'", "version 0.50.1 is too old; 0.53 or later is needed"),
        ("raise OSError('not valid for use in process')", "it does not load: not valid for use in process"),
        ("__version__ = '0.60.0'", "version 0.60.0 cannot compile"),
        ("import os; os.kill(os.getpid(), 9)", "it crashes Python as it loads, with exit status -9"),
        ("import os; os._exit(3)", "it crashes Python as it loads, with exit status 3"),
    ],
)
def test_a_numba_that_does_not_work_counts_as_missing(tmp_path, monkeypatch, source, reason):
    (tmp_path / "numba.py").write_text(source)
    monkeypatch.setenv("PHREATIC_PACKAGES", str(tmp_path))
    warnings = solves().warnings
    assert f"numba is not available ({reason}" in warnings
    assert "inside QGIS" not in warnings
    checked = run("setup")
    assert reason in checked.warnings
    assert checked.results == {"COMPILED": False, "NUMBA": ""}


def test_another_python_gets_nothing_of_qgiss(tmp_path, monkeypatch, uncompiled):
    subprocess.run(
        [sys.executable, "-m", "venv", "--without-pip", "--system-site-packages", tmp_path / "env"], check=True
    )
    (poison := tmp_path / "poison").mkdir()
    (poison / "scipy.py").write_text("raise ImportError('leaked')")
    assert in_qgis("scipy").version  # QGIS's process has loaded its own by now.
    monkeypatch.syspath_prepend(poison)
    monkeypatch.setenv("PYTHONPATH", str(poison))
    monkeypatch.setenv("PYTHONHOME", str(poison))
    monkeypatch.setenv("PHREATIC_PYTHON", f'"{tmp_path / "env"}"')
    solves()
    assert str(tmp_path / "env" / "bin" / "python3") in run("setup").notes
    assert interpreter.find_interpreter().packages() != interpreter.qgis_python().packages()


def test_a_python_without_packages_is_named_before_the_solve(tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    monkeypatch.setenv("PHREATIC_PYTHON", program := str(tmp_path / "env" / "bin" / "python"))
    assert f"needs numpy, which {program} cannot load" in refusal("flow", **box_model())


@pytest.mark.parametrize("program", ["/no/such/python", shutil.which("false"), shutil.which("echo"), __file__, "/usr"])
def test_a_wrong_python_is_refused(monkeypatch, program):
    monkeypatch.setenv("PHREATIC_PYTHON", program + "/share" * (program == "/usr"))
    for message in (refusal("flow", **box_model()), refusal("setup")):
        assert f"PHREATIC_PYTHON is '{program}" in message


def test_the_setting_counts_unless_the_variable_is_set(monkeypatch):
    QgsSettings().setValue(key := "Processing/Configuration/PHREATIC_PYTHON", "/no/such/python")
    try:
        assert "Providers → Phreatic is '/no/such/python'" in refusal("flow", **box_model())
        monkeypatch.setenv("PHREATIC_PYTHON", sys.executable)
        assert interpreter.find_interpreter().program == sys.executable
    finally:
        QgsSettings().remove(key)


def test_setup_leaves_a_users_folder_of_packages_alone(tmp_path, monkeypatch):
    (tmp_path / "numba.py").write_text("raise ImportError('hidden')")
    monkeypatch.setenv("PHREATIC_PACKAGES", str(tmp_path))
    assert "holds files that Phreatic did not install" in refusal("setup", INSTALL=True)
    assert (tmp_path / "numba.py").exists()
