"""The worker process, for real."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from gis import attempt, box_model, layer, run
from processes import acting_at, workers

from phreatic.algorithms.worker import client as worker
from phreatic.algorithms.worker.interpreter import Python, qgis_python
from phreatic.core.worker import _launch as launch


def interrupted(tmp_path, action):
    """Starts a long run, and acts once it is solving."""
    feedback = acting_at(12, action)
    long_run = box_model(
        CELL_SIZE=1, DURATION=10, TIME_STEPS=20_000, HEAD=tmp_path / "h.tif", MODEL=tmp_path / "m.phreatic"
    )
    outcome = attempt("flow", feedback, **long_run)
    assert feedback.progress() < 50
    assert not workers()
    assert not list(tmp_path.iterdir())
    return outcome


def test_a_killed_worker_gives_a_clear_error(tmp_path):
    error = interrupted(tmp_path, lambda feedback: os.kill(workers()[0], signal.SIGSEGV)).error
    assert "worker process stopped unexpectedly (exit status -11)" in error


def test_cancel_stops_the_worker(tmp_path):
    assert "cancelled" in interrupted(tmp_path, lambda feedback: feedback.cancel()).error


def test_stopping_the_provider_leaves_no_worker(tmp_path, plugin):
    assert "cancelled" in interrupted(tmp_path, lambda feedback: plugin._provider.stop_runs()).error


def test_the_worker_dies_with_its_parent():
    start = (
        "import json, subprocess, sys, time;"
        f"command = [sys.executable, {launch.__file__!r}, json.dumps(sys.path)];"
        "child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE);"
        "child.stdout.read(8); print(flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", start], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as parent:
        parent.stdout.readline()
        assert workers(parent.pid)
        parent.kill()
        # The worker shares this pipe, so it closes only when both have gone.
        assert parent.communicate(timeout=60) == (b"", b"")


def mound(recharge=1e-3):
    return box_model(CELL_SIZE=2, TOP=10, AQUIFER_TYPE="unconfined", RECHARGE=recharge, DURATION=5, TIME_STEPS=3,
                     DRAINS=layer(("POINT (55 -25)", {"level": 5, "cond": 1})))  # fmt: skip


def test_two_runs_at_once():
    problems = [mound(1e-3), mound(5e-3)]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda parameters: run("flow", **parameters).raster(), problems))
    for found, parameters in zip(together, problems):
        assert (found == run("flow", **parameters).raster()).all()
    assert "numba" not in sys.modules


def test_without_numba_the_answer_is_the_same(tmp_path, monkeypatch):
    compiled = run("flow", **mound())
    assert "geometric multigrid" in compiled.notes
    (tmp_path / "numba.py").write_text("raise ImportError('hidden')")
    monkeypatch.syspath_prepend(tmp_path)
    plain = run("flow", **mound())
    assert plain.raster() == pytest.approx(compiled.raster(), abs=1e-5)
    assert plain.warnings.count("phreatic:setup") == 1
    assert run("setup", INSTALL="no").results == {"COMPILED": False, "NUMBA": ""}
    assert not qgis_python().packages().exists()


@pytest.mark.parametrize("interpreter", [None, Python("/bin/false")])
def test_without_an_interpreter_it_runs_inside_qgis(monkeypatch, interpreter):
    compiled = run("flow", **mound()).raster()
    monkeypatch.setattr(worker, "find_interpreter", lambda: interpreter)
    outcome = run("flow", **mound())
    assert outcome.raster() == pytest.approx(compiled, abs=1e-5)
    assert "runs inside QGIS" in outcome.warnings
    assert "numba" not in sys.modules
