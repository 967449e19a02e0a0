"""Ensembles through QGIS, on this machine and on a Dask cluster of the tests' own."""

import contextlib
import json
import socket
import subprocess
import sys

import numpy as np
import pytest
from gis import attempt, extent, layer, refusal, run
from processes import acting_at, is_running, wait_for, workers

TEMPORARY = "TEMPORARY_OUTPUT"
MAPS = dict.fromkeys(("HEAD_MEAN", "HEAD_SPREAD", "PROBABILITY"), TEMPORARY)


def field(**more):
    ends = layer(("LINESTRING (0 0, 0 -600)", {"head": 12}), ("LINESTRING (1000 0, 1000 -600)", {"head": 10}))
    return {
        "EXTENT": extent(1000, 600), "CELL_SIZE": 50, "TOP": 0, "BOTTOM": -20, "K": 10, "AQUIFER_TYPE": "confined",
        "FIXED_HEADS": ends, "WELLS": layer(("POINT (710 -290)", {"name": "W", "pumping": 200})), "MODEL": TEMPORARY,
        **more,
    }  # fmt: skip


@pytest.fixture(scope="module")
def model():
    return run("flow", **field())["MODEL"]


def test_zones_nest_and_bracket_the_models_own(model, tmp_path):
    outcome = run(
        "uncertainty", MODEL=model, REALISATIONS=24, POROSITY_FACTOR=1.5, K_SPREAD=0.2, CORRELATION_LENGTH=200,
        TRAVEL_TIMES="50;400", FIXED_RADIUS=10, ZONES=tmp_path / "z.gpkg", REPORT=tmp_path / "r.html", **MAPS,
    )  # fmt: skip
    shapes = {(one["zone"], one["probability"]): one.geometry() for one in outcome.layer("ZONES").getFeatures()}
    assert shapes["10 m", 95].area() == pytest.approx(314, rel=0.02)
    for days in (50, 400):
        wide, middle, narrow = (shapes[f"{days} days", level] for level in (5, 50, 95))
        assert narrow.area() < 200 * days / (0.25 * 20) < wide.area()
        assert (
            wide.isGeosValid()
            and middle.difference(wide).area() + narrow.difference(middle).area() < 1e-3 * wide.area()
        )
    assert outcome.raster("PROBABILITY").shape[0] == 3
    assert (outcome["SUCCEEDED"], outcome["FAILED"]) == (24, 0)
    assert "ensemble was too small" in outcome.warnings and "too small" in (tmp_path / "r.html").read_text()


def test_ranges_and_a_plume(model, tmp_path):
    (ranges := tmp_path / "ranges.csv").write_text(
        "parameter,zone,low,high,distribution\nk,,5,20,log-uniform\npumping,W,100,300,"
    )
    outcome = run(
        "uncertainty",
        MODEL=model,
        REALISATIONS=200,
        RANGES=ranges,
        THRESHOLD=0.1,
        DURATION=2000,
        DISPERSIVITY=10,
        SOURCES=layer(("POINT (175 -275)", {"conc": 1})),
        EXCEEDANCE=TEMPORARY,
        EVER_EXCEEDED=TEMPORARY,
        REPORT=TEMPORARY,
        SCHEME="upwind",
    )
    along = outcome.raster("EXCEEDANCE")[0, 5]
    assert along[3] == 1 and along[0] == 0 and 0 < along[11] < 1 and (np.diff(along[3:14]) <= 0).all()
    assert (outcome.raster("EVER_EXCEEDED") >= outcome.raster("EXCEEDANCE")).all()
    assert "large enough" in outcome.notes and "porosity is taken as certain" in outcome.warnings


def test_a_calibrations_covariance_gives_the_spread_of_its_heads():
    """With one parameter and little noise, a head's spread is its drawdown times the relative error of K."""
    places, rng = [(x, -y) for x in (330, 560, 690, 820) for y in (130, 310, 480)], np.random.default_rng(0)
    points = layer(*((f"POINT ({x} {y})", {}) for x, y in places))
    truth = run("flow", **field(K=20), OBSERVATIONS=points, OBSERVED=TEMPORARY, DRAWDOWN=TEMPORARY)
    heads = [
        (f"POINT ({x} {y})", {"head": row["head"] + rng.normal(0, 0.003)})
        for (x, y), row in zip(places, truth.rows("OBSERVED"))
    ]
    fit = run("calibrate", MODEL=run("flow", **field())["MODEL"], OBSERVATIONS=layer(*heads), ESTIMATES=TEMPORARY)
    [estimate] = fit.rows("ESTIMATES")
    outcome = run("uncertainty", MODEL=fit["CALIBRATED"], REALISATIONS=400, HEAD_SPREAD=TEMPORARY)
    expected = truth.raster("DRAWDOWN") * np.log(estimate["high"] / estimate["value"]) / 1.96
    assert outcome.raster("HEAD_SPREAD") == pytest.approx(expected, rel=0.12, abs=1e-5)
    assert "Nothing is uncertain" in refusal("uncertainty", MODEL=fit["CALIBRATED"], USE_CALIBRATION=False)


def test_ranges_that_would_mislead(model, tmp_path):
    def ranges(text):
        (tmp_path / "ranges.csv").write_text(text)
        return {"MODEL": model, "REALISATIONS": 2, "RANGES": tmp_path / "ranges.csv"}

    assert "storage plays no part" in refusal("uncertainty", **ranges("parameter,low,high\nss,1e-6,1e-4"))
    warnings = run("uncertainty", **ranges("parameter,area,low,high\nk,west,5,20"), K_FACTOR=2).warnings
    assert "They multiply" in warnings and "Not used: 'area'" in warnings


def test_what_is_taken_as_certain_or_left_out_is_named():
    wells = layer(("POINT (710 -290)", {"pumping": 200}), ("POINT (210 -290)", {"name": "off", "pumping": 0}))
    start = run("flow", **field(WELLS=wells, RECHARGE=0.001))["MODEL"]
    heads = layer(("POINT (400 -100)", {"head": 11.6}), ("POINT (600 -500)", {"head": 11.1}))
    fitted = run("calibrate", MODEL=start, OBSERVATIONS=heads)["CALIBRATED"]
    warnings = run("uncertainty", MODEL=fitted, REALISATIONS=2, ZONES=TEMPORARY, REPORT=TEMPORARY).warnings
    assert "recharge is taken as certain" in warnings and "get no zone: 'off'" in warnings


def test_a_zone_longer_than_its_well_pumps_is_named(tmp_path):
    (series := tmp_path / "pumping.csv").write_text("time,q\n0,200\n40,0\n")
    wells = layer(("POINT (710 -290)", {"series": "q"}))
    season = field(WELLS=wells, TIME_SERIES=series, DURATION=100, TIME_STEPS=5, SS=1e-5, INITIAL_HEAD=11)
    plan = {"MODEL": run("flow", **season)["MODEL"], "REALISATIONS": 2, "K_FACTOR": 2, "ZONES": TEMPORARY}
    warning = "In 2 of 2 realisations, a zone was longer than its well pumps before it stops"
    assert warning in run("uncertainty", **plan, TRAVEL_TIMES=50).warnings
    assert "before it stops" not in run("uncertainty", **plan, TRAVEL_TIMES=10).warnings


def test_failures_are_reported(tmp_path):
    basin = field(FIXED_HEADS=None, WELLS=None, RECHARGE=0.001, ET_RATE=0.0015, ET_DEPTH=2)
    outcome = run(
        "uncertainty", MODEL=run("flow", **basin)["MODEL"], REALISATIONS=30, RECHARGE_FACTOR=2, ZONES=TEMPORARY,
        REPORT=tmp_path / "r.html",
    )  # fmt: skip
    assert 0 < outcome["FAILED"] == 30 - outcome["SUCCEEDED"]
    assert (
        f"{outcome['FAILED']} of 30 realisations failed" in outcome.warnings and "no pumping well" in outcome.warnings
    )
    assert "Realisations that failed" in (tmp_path / "r.html").read_text()


def test_cancel_stops_every_process(model, tmp_path):
    children = []

    def cancel(feedback):
        children.extend(workers(workers()[0]))
        feedback.cancel()

    plan = {"MODEL": model, "REALISATIONS": 5000, "K_FACTOR": 2, "PROCESSES": 2, "HEAD_MEAN": tmp_path / "h.tif"}
    assert "cancelled" in attempt("uncertainty", acting_at(4, cancel), **plan).error
    assert len(children) == 2 and not list(tmp_path.iterdir())
    wait_for(lambda: not any(map(is_running, children)))


@contextlib.contextmanager
def cluster(folder, count):
    def start(*words):
        command = [sys.executable, "-m", *words, "--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "s.json"]
        process = subprocess.Popen(command, cwd=folder, stderr=(folder / f"{len(processes)}.log").open("w"))
        stack.callback(lambda: (process.kill(), process.wait()))
        processes.append(process)

    processes = []
    with contextlib.ExitStack() as stack:
        start("distributed.cli.dask_scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")
        wait_for(lambda: (folder / "s.json").exists() and (folder / "s.json").read_text().endswith("}"))
        for _ in range(count):
            start("distributed.cli.dask_worker", "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0")
        wait_for(lambda: all("Registered to" in (folder / f"{n + 1}.log").read_text() for n in range(count)))
        yield json.loads((folder / "s.json").read_text())["address"], processes


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(model, tmp_path):
    plan = {"MODEL": model, "REALISATIONS": 40, "K_SPREAD": 0.3, "CORRELATION_LENGTH": 200, "TRAVEL_TIMES": 400, **MAPS}
    with cluster(tmp_path, 2) as (address, processes):
        remote = run("uncertainty", feedback=acting_at(35, lambda _: processes[1].kill()), **plan, SCHEDULER=address)
        assert processes[1].poll() is not None and remote["FAILED"] == 0
        lost = attempt("uncertainty", acting_at(20, lambda _: processes[0].kill()), **plan, SCHEDULER=address)
        assert "scheduler has stopped answering" in lost.error
    local = run("uncertainty", **plan)
    for name in MAPS:
        assert np.array_equal(remote.raster(name), local.raster(name))


def test_a_scheduler_that_is_absent_silent_or_without_workers(model, tmp_path):
    plan = {"MODEL": model, "K_FACTOR": 2}
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        assert f"no Dask scheduler answers at '{address}'" in refusal("uncertainty", **plan, SCHEDULER=address)
        own.listen()
        assert "no Dask scheduler answers" in refusal("uncertainty", **plan, SCHEDULER=address)
    with cluster(tmp_path, 0) as (address, _):
        assert "has no workers" in refusal("uncertainty", **plan, SCHEDULER=address)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({}, "Nothing is uncertain"),
        ({"K_FACTOR": 0.5}, "1 or more"),
        ({"POROSITY_FACTOR": 5}, "above 1"),
        ({"RECHARGE_FACTOR": 2}, "has no recharge"),
        ({"K_FACTOR": 2, "EXCEEDANCE": TEMPORARY}, "needs a THRESHOLD"),
        ({"K_FACTOR": 2, "SCHEDULER": "my cluster"}, "tcp://host:8786"),
        ({"K_FACTOR": 2, "REALISATIONS": 1e7}, "the limit is 100,000"),
    ],
)
def test_refusals(model, more, words):
    assert words in refusal("uncertainty", MODEL=model, **more)
