"""The worker process without QGIS, so that these tests also run on Windows."""

import io
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from checkout import ROOT

from phreatic.core import Boundary, Grid, Model, Schedule
from phreatic.core._compile import COMPILED
from phreatic.core.flow.extras import WantedExtras
from phreatic.core.io.model_file import read_model
from phreatic.core.worker import _launch as launch
from phreatic.core.worker import wire
from phreatic.core.worker.process import start_worker, stop_worker

# Text mode on Windows would change the line ends, and stop at the Ctrl-Z.
AWKWARD = np.frombuffer(b"\r\n\n\x1a\r\x00\xff\n" * 50_000, np.uint8)
HEADS = np.linspace(12, 10, 5)


def strip(**more):
    """The heads fall in a straight line between its ends."""
    ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    return Model(Grid(1, 5, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[ends], **more)


def ask_for_flow(worker, model, path=None, series_every=0):
    wire.send(worker.stdin, "flow.flow", ((model, path, WantedExtras(every=series_every)), {}))


def reply(worker):
    while (message := wire.receive(worker.stdout))[0] in ("progress", "compiling"):
        pass
    return message


def heads(worker, path=None):
    ask_for_flow(worker, strip(), path)
    kind, content = reply(worker)
    assert kind == "result", content
    return content.flow.head.ravel()


@pytest.fixture
def start(tmp_path):
    started = []

    def start(*first_on_path, **variables):
        with open(tmp_path / "errors.txt", "wb") as errors:
            started.append(start_worker(sys.executable, [*first_on_path, *sys.path], errors, **variables))
        kind, environment = wire.receive(started[-1].stdout)
        assert kind == "ready"
        return started[-1], environment

    yield start
    for worker in started:
        stop_worker(worker)
        worker.stdout.close()


@pytest.fixture
def worker(start):
    """One that starts quickly."""
    return start(PHREATIC_NO_NUMBA="1")[0]


def test_a_message_longer_than_a_pipe_holds_arrives_whole():
    sent = {"bytes": AWKWARD, "heads": np.array([[np.nan, -np.inf], [1.5, 2.5]]).T, "name": "Poço\r\nSüd"}
    reading, writing = os.pipe()
    with open(reading, "rb") as source, open(writing, "wb") as sink, ThreadPoolExecutor(1) as pool:
        pool.submit(wire.send, sink, "item", sent)
        kind, received = wire.receive(source)
    assert kind == "item"
    np.testing.assert_equal(received, sent)


@pytest.mark.parametrize("length", [0, 5, 20, -1])
def test_a_message_that_is_cut_off_is_not_taken_for_whole(length):
    stream = io.BytesIO()
    wire.send(stream, "item", HEADS)
    with pytest.raises(EOFError):
        wire.receive(io.BytesIO(stream.getvalue()[:length]))


def test_a_worker_solves_and_lets_go_of_the_model_file(start, tmp_path):
    worker, environment = start()
    assert environment.numpy == np.__version__
    assert bool(environment.numba) == COMPILED
    path = tmp_path / "Poço Süd 水.phreatic"
    assert heads(worker, path) == pytest.approx(HEADS)
    assert read_model(path.replace(tmp_path / "moved.phreatic")).model.grid.columns == 5


def test_the_pipes_carry_every_byte_both_ways(worker):
    wire.send(worker.stdin, "flow.nothing", ((), {"bytes": AWKWARD}))
    kind, traceback = reply(worker)
    assert kind == "failed" and traceback.splitlines()[-1].endswith("no attribute 'nothing'")
    level = np.frombuffer(b"\r\n\x1a\n\r\n\x24\x40", "<f8")[0]
    fixed = Boundary("fixed_heads", [(0, 0, 0)], level)
    ask_for_flow(worker, Model(Grid(1, 2, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[fixed]))
    assert reply(worker)[1].flow.head[0, 0, 0] == level


def test_a_worker_goes_on_after_it_refuses_a_job(worker, tmp_path):
    ask_for_flow(worker, strip(), tmp_path / "no such folder" / "model.phreatic")
    kind, reason = reply(worker)
    assert kind == "refused"
    assert "no such folder" in reason
    assert heads(worker) == pytest.approx(HEADS)


def test_a_worker_starts_from_awkward_folders_and_what_a_library_prints_is_no_message(start, tmp_path, monkeypatch):
    plugin, packages = tmp_path / "João's plugins" / "phreatic-main", tmp_path / "Müller & Söhne %PATH% 水"
    shutil.copytree(ROOT / "core", plugin / "core")
    shutil.copy(ROOT / "__init__.py", plugin)
    monkeypatch.setattr(launch, "__file__", str(plugin / "core" / "worker" / "_launch.py"))
    packages.mkdir()
    (packages / "numba.py").write_text("print('a banner', flush=True)\nraise ImportError('hidden')")
    worker, environment = start(packages, PHREATIC_NO_NUMBA="")
    assert "hidden" in environment.why_uncompiled
    assert heads(worker) == pytest.approx(HEADS)
    assert "a banner" in (tmp_path / "errors.txt").read_text()


def start_a_long_job(worker, path=None):
    ask_for_flow(worker, strip(initial_head=11.0, schedule=Schedule(1.0, 100_000)), path, series_every=1)
    assert reply(worker)[0] == "item"


def test_stopping_a_busy_worker_ends_its_replies_and_frees_its_files(worker, tmp_path):
    (folder := tmp_path / "outputs").mkdir()
    start_a_long_job(worker, folder / "model.phreatic")
    stop_worker(worker)
    assert worker.returncode != 0
    shutil.rmtree(folder)
    with pytest.raises(EOFError):
        while True:
            assert reply(worker)[0] == "item"


def test_a_busy_worker_ends_when_its_requests_close(worker):
    start_a_long_job(worker)
    worker.stdin.close()
    assert worker.wait(60) == 0


def test_a_worker_dies_with_its_parent():
    script = """
import sys, time, checkout
checkout.import_checkout()
from phreatic.core.worker import process, wire
worker = process.start_worker(sys.executable, sys.path, sys.stderr)
print(wire.receive(worker.stdout)[0], flush=True)
time.sleep(600)
"""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": {**os.environ, "PHREATIC_NO_NUMBA": "1"}}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT / "scripts", **options) as parent:
        first_line = parent.stdout.readline()
        parent.kill()
        # The worker shares the pipe for errors, so that closes only when both have gone.
        assert parent.communicate(timeout=60) == (b"", b"")
    assert first_line.strip() == b"ready"
