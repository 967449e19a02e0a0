"""Every way of installing, from outside the checkout. These download packages with pip."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from build_zip import build_zip
from checkout import ROOT
from run_example import run_example
from scratch_qgis import ScratchQgis

SEEPING = {
    "EXTENT": "0,400,0,400",
    "CELL_SIZE": 10,
    "TOP": 10,
    "BOTTOM": 0,
    "K": 5,
    "RECHARGE": 0.001,
    "SURFACE_LEAKANCE": 0.1,
}
SOLVE = """
import importlib.util
from phreatic.core import Grid, Model, solve_flow
assert not importlib.util.find_spec("qgis")
print(round(solve_flow(Model(Grid(3, 3, 10, 10), 5, 10, 0, recharge=0.001, surface_leakance=0.1)).head.max(), 4))
"""


def call(*command, **options):
    return subprocess.run(
        [str(word) for word in command], check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("source") / "phreatic"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "example"))
    for words in ("init -q", "add .", "-c user.name=test -c user.email=test@example.invalid commit -qm test"):
        call("git", *words.split(), cwd=folder)
    return folder


def test_the_example_runs_from_the_zip(tmp_path):
    build_zip(tmp_path / "phreatic.zip")
    with zipfile.ZipFile(tmp_path / "phreatic.zip") as archive:
        archive.extractall(tmp_path / "plugins")
    results = run_example(tmp_path / "valley", ScratchQgis(tmp_path, None))
    assert "Alder River" in (results / "flow.html").read_text()


def test_flow_runs_from_a_clone_under_any_name(repository, tmp_path):
    call("git", "clone", "-q", repository, tmp_path / "plugins" / "phreatic-main")
    answer = ScratchQgis(tmp_path, None, "phreatic-main").run("flow", **SEEPING, HEAD=tmp_path / "head.tif")
    assert abs(answer["results"]["BALANCE_ERROR"]) < 0.01
    assert "multigrid" in str(answer["log"])


def test_pip_installs_the_core_from_a_wheel_and_from_git(repository, tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    call(python, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, repository)
    for source in (next(tmp_path.glob("phreatic-*.whl")), f"git+{repository.as_uri()}"):
        call(python, "-m", "pip", "install", "-q", source)
        assert call(python, "-I", "-c", SOLVE, cwd=tmp_path).strip() == "10.01"
        call(python, "-m", "pip", "uninstall", "-qy", "phreatic")


def test_setup_installs_a_numba_that_only_the_worker_sees(tmp_path):
    (tmp_path / "hide").mkdir()
    (tmp_path / "hide" / "numba.py").write_text("raise ImportError('hidden')")
    qgis = ScratchQgis(tmp_path)
    qgis.environment.update(PYTHONPATH=str(tmp_path / "hide"), PHREATIC_CACHE=str(tmp_path / "cache"))
    assert not qgis.run("setup")["results"]["COMPILED"]
    assert qgis.run("setup", INSTALL="true")["results"]["COMPILED"]
    assert list((tmp_path / "profile").glob("**/phreatic/packages-*/numba"))
    assert "read with FloPy" in str(qgis.run("setup")["log"])
    assert not list((tmp_path / "profile").glob("**/for-flopy/numpy*"))
    log = str(qgis.run("flow", **SEEPING, HEAD=tmp_path / "head.tif")["log"])
    assert "multigrid" in log
    assert "Compiling" not in log


def test_loading_the_plugin_imports_nothing_heavy():
    script = """
import sys, qgis.core, checkout
application = qgis.core.QgsApplication([], False)
before = set(sys.modules)
checkout.import_checkout()
plugin = sys.modules["phreatic"].classFactory(None)
plugin.initProcessing()
print(*set(sys.modules) - before, flush=True)
plugin.unload()
"""
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    loaded = call(sys.executable, "-c", script, cwd=ROOT / "scripts", env=environment).split()
    assert "phreatic.algorithms.flow.flow" in loaded
    assert not [name for name in loaded if name.startswith(("numpy", "scipy", "osgeo", "matplotlib", "numba"))]


def test_the_wheel_lists_every_core_package_and_the_plugins_version():
    project = (ROOT / "pyproject.toml").read_text()
    for package in (ROOT / "core").rglob("__init__.py"):
        assert '"' + ".".join(["phreatic", *package.parent.relative_to(ROOT).parts]) + '"' in project
    assert 'version = "{}"'.format(re.search("^version=(.*)", (ROOT / "metadata.txt").read_text(), re.M)[1]) in project
