"""qgis_process with packages hidden. The last tests download packages with pip."""

import copy
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scratch_qgis import ScratchQgis

# Nothing flows sideways, so the head stands recharge / leakance above the land.
SEEPING = {
    "EXTENT": "0,400,0,400", "CELL_SIZE": 20, "TOP": 10, "BOTTOM": 0, "RECHARGE": 0.001, "SURFACE_LEAKANCE": 0.1,
    "HEAD": "head.asc",
}  # fmt: skip


@pytest.fixture(scope="module")
def enabled(tmp_path_factory):
    return ScratchQgis(tmp_path_factory.mktemp("qgis"))


@pytest.fixture
def without(enabled, tmp_path):
    def hiding(*names, **variables):
        (tmp_path / "hide").mkdir()
        for name in names:
            (tmp_path / "hide" / f"{name}.py").write_text(f"raise ModuleNotFoundError('hidden', name='{name}')")
        qgis = copy.copy(enabled)
        qgis.folder, profile = tmp_path, shutil.copytree(enabled.folder / "profile", tmp_path / "profile")
        own = {"PYTHONPATH": str(tmp_path / "hide"), "QGIS_CUSTOM_CONFIG_PATH": str(profile)}
        qgis.environment = {**enabled.environment, **own, **variables}
        return qgis

    return hiding


def refusal(qgis, algorithm, **parameters):
    done = qgis.call(qgis.command(algorithm, **parameters))
    assert done.returncode
    assert "phreatic/algorithms" not in done.stderr, done.stderr
    return done.stdout + done.stderr


def fine_raster(folder):
    """K in pixels smaller than the cells, which QGIS's process averages with SciPy."""
    header = "ncols 80\nnrows 80\nxllcorner 0\nyllcorner 0\ncellsize 5"
    np.savetxt(folder / "k.asc", np.full((80, 80), 5.0), header=header, comments="")
    return folder / "k.asc"


def heads(folder):
    lines = (folder / "head.asc").read_text().splitlines()
    return np.loadtxt([line for line in lines if not line[:1].isalpha()])


def test_setup_needs_nothing_but_qgis(without):
    qgis = without("numpy", "scipy", "matplotlib", "jinja2", "numba", "pip")
    answer = qgis.run("setup")
    assert answer["results"] == {"COMPILED": False, "NUMBA": ""}
    assert "numpy missing, SciPy missing, matplotlib missing" in str(answer["log"])
    assert "Phreatic needs numpy" in refusal(qgis, "flow", **SEEPING, K=5)


def test_a_missing_scipy_is_named_before_any_layer_is_read(without):
    said = refusal(without("scipy"), "flow", **SEEPING, K_RASTER="none.tif")
    assert "Phreatic needs SciPy" in said
    assert "phreatic:setup" in said


def test_a_missing_matplotlib_costs_only_the_plots(without, tmp_path):
    qgis = without("matplotlib", "jinja2", "numba")
    answer = qgis.run("flow", **SEEPING, K=5, REPORT="r.html", MODEL="m.phreatic")
    assert "cannot load matplotlib" in str(answer["log"])
    assert heads(tmp_path) == pytest.approx(10.01, abs=1e-4)
    page = (tmp_path / "r.html").read_text()
    assert "<img" not in page
    assert re.search("<td>recharge</td><td[^>]*>160</td>", page)
    (tmp_path / "line.csv").write_text('WKT,name\n"LINESTRING (10 200, 390 200)",a\n')
    answer = qgis.run("section", MODEL="m.phreatic", LINE="line.csv", SECTION="s.tif", PLOT="p.png")
    assert "no PLOT is written" in str(answer["log"])
    assert (tmp_path / "s.tif").exists()
    assert not (tmp_path / "p.png").exists()


def test_without_pip_or_ensurepip_setup_says_what_to_do(without, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    site = next((tmp_path / "env").glob("lib/*/site-packages"))
    (site / "bare.pth").write_text(
        "import os, sysconfig; sysconfig.get_config_vars()['WHEEL_PKG_DIR'] = ''; os.__file__ = '/'"
    )
    qgis = without(PHREATIC_PYTHON=str(tmp_path / "env"))
    assert "has neither pip nor ensurepip" in refusal(qgis, "setup", INSTALL="true")
    assert not list((tmp_path / "profile").glob("**/phreatic/*packages*"))


def test_a_flopy_that_cannot_be_had_is_only_a_warning(without, tmp_path):
    qgis = without("flopy", PHREATIC_NO_NUMBA="1", PIP_NO_INDEX="1", PIP_FIND_LINKS=str(tmp_path / "hide"))
    log = str(qgis.run("setup", INSTALL="true")["log"])
    assert "pip could not install FloPy" in log
    assert "FloPy is not available (hidden)" in log


def test_setup_cures_a_qgis_without_scipy_matplotlib_or_pip(without, tmp_path):
    qgis = without("scipy", "matplotlib", "pip", PHREATIC_NO_NUMBA="1")
    log = str(qgis.run("setup", INSTALL="true")["log"])
    assert "SciPy missing" not in log
    assert "read with FloPy" in log
    qgis.run("flow", **SEEPING, K_RASTER=fine_raster(tmp_path), REPORT="r.html")
    assert heads(tmp_path) == pytest.approx(10.01, abs=1e-4)
    assert "<img" in (tmp_path / "r.html").read_text()
    assert not list((tmp_path / "profile").glob("**/*-for-qgis-*/numpy*"))
