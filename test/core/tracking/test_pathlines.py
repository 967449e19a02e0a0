"""Particles against closed forms, and back along their own paths."""

import dataclasses
import math

import numpy as np
import pytest
from random_models import everything, random_model

from phreatic.core import (
    Boundary,
    Grid,
    Model,
    Schedule,
    Series,
    read_model,
    solve_flow,
    track_particles,
)
from phreatic.core.tracking import _pollock as pollock
from phreatic.core.tracking._field import FORWARD, new_records, track
from phreatic.core.tracking._model_field import ModelField
from phreatic.core.tracking._pathlines import Tracker
from phreatic.core.tracking.release import Release


def solved(model, folder):
    solve_flow(model, path=folder / "model.phreatic")
    return read_model(folder / "model.phreatic")


def follow(flow, x, z=math.nan, **options):
    """One particle in a strip of 10 m cells: its end as (x, y, z, time), and its fate."""
    found = track_particles(flow, (x, -5.0, z), **options)
    end = np.append(found.ends[0], found.times[0])
    assert found.paths[0][-1] == pytest.approx(end)
    return end, found.fates[0]


def strip(*boundaries, layers=1, **more):
    outlet = Boundary("fixed_heads", [(k, 0, 100) for k in range(layers)], 50.0)
    bottoms = np.linspace(0, -20, layers + 1)[1:]
    return Model(
        Grid(1, 101, 10.0, 10.0), 1e3, 0.0, bottoms, unconfined=False, boundaries=[outlet, *boundaries], **more
    )


@pytest.mark.parametrize("layers", [1, 4])
def test_vogels_ages_under_even_recharge(layers, tmp_path):
    """From a divide, x and the height above the base change by exp(±R t / n b)."""
    flow = solved(strip(layers=layers, recharge=1e-3), tmp_path)
    end, fate = follow(flow, 100.0, 0.0, max_time=5000, retardation=2)
    assert (fate, end[0], end[2]) == (
        "max_time",
        pytest.approx(100 * math.exp(0.5), rel=2e-3),
        pytest.approx(20 * math.exp(-0.5) - 20, rel=2e-3),
    )
    end, fate = follow(flow, 800.0, -15.0, direction="backward")
    assert (fate, end[0], end[3]) == (
        "recharge",
        pytest.approx(200, rel=2e-3),
        pytest.approx(5000 * math.log(4), rel=2e-3),
    )
    assert follow(flow, 100.0)[1] == "fixed_heads"


@pytest.mark.parametrize(
    ("pumping", "rule", "fate"),
    [
        (4, "pass", "fixed_heads"),
        (4, "half", "fixed_heads"),
        (4, "stop", "wells"),
        (6, "half", "wells"),
        (12, "pass", "wells"),
    ],
)
def test_the_rules_for_weak_sinks(pumping, rule, fate, tmp_path):
    model = strip(Boundary("inflows", [(0, 0, 0)], 10.0), Boundary("wells", [(0, 0, 50)], pumping))
    end, found = follow(solved(model, tmp_path), 100.0, weak_sinks=rule)
    assert found == fate
    assert fate != "wells" or end[3] == pytest.approx(400 * 50 / 10)


@pytest.mark.parametrize("crank_nicolson", [False, True])
def test_a_particle_follows_the_flow_as_it_changes(crank_nicolson, tmp_path):
    inflow, series = Boundary("inflows", [(0, 0, 0)], 0.0, series=0), Series("q", [0, 100], [10, 30])
    flow = solved(strip(inflow, ss=1e-9, series=[series], schedule=Schedule(200.0, 6, 1.0, crank_nicolson)), tmp_path)
    end, fate = follow(flow, 100.0)
    assert (fate, end[0], end[3]) == ("model_end", pytest.approx(100 + 20 + 60, rel=1e-4), pytest.approx(200))
    assert follow(flow, 500.0, direction="backward", start_time=150.0, max_time=400)[0][0] == pytest.approx(
        500 - 30 - 70, rel=1e-4
    )


def test_still_water_holds_a_particle(tmp_path):
    flow = solved(strip(), tmp_path)
    assert follow(flow, 333.0)[1] == "stagnant"
    assert follow(flow, 333.0, max_time=10)[0][[0, 3]] == pytest.approx([333, 10])


def scattered(flow, period, count=300):
    rng = np.random.default_rng(0)
    layer, row, column = rng.choice(np.argwhere(flow.water(period) > 0), count).T
    return np.stack([layer, rng.random(count), row + rng.random(count), column + rng.random(count)], axis=1)


@pytest.mark.parametrize("schedule", [None, Schedule(100.0, 4)])
def test_tracking_back_retraces_the_way(schedule, tmp_path):
    flow = ModelField(solved(dataclasses.replace(everything(), schedule=schedule), tmp_path))
    places = scattered(flow, 1 if schedule else 0)
    ends = Tracker(flow, Release("forward", 100.0, weak_sinks="stop")).track(places).particles
    moving = ends[:, pollock.FATE] == pollock.TIME_UP
    back = Tracker(flow, Release("backward", 100.0)).track(ends[moving, :4]).particles
    whole = back[:, pollock.FATE] == pollock.TIME_UP
    assert whole.sum() > 200
    assert back[whole, :4] == pytest.approx(places[moving][whole], abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("direction", ["backward", "forward"])
def test_no_particle_is_lost_among_dry_cells_and_contrasts(seed, direction, tmp_path):
    flow = ModelField(solved(random_model(seed, 14, transient=seed % 3 == 0), tmp_path))
    tracker = Tracker(flow, Release(direction))
    places = scattered(flow, 0)
    places[:100, 1:] = np.floor(places[:100, 1:])
    tracks = tracker.track(places, paths=True)
    assert np.isfinite(tracks.vertices).all()
    assert all(tracker.fates(tracks.particles)[0])
    assert tracks.counts.max() < 2000


def test_a_particle_that_circles_a_corner_comes_to_rest():
    """Four cells whose flow curls round their common corner, and is drawn towards it."""
    records = new_records(1, 4)
    records[0, :, pollock.WATER] = 1.0
    records[0, :, 2:6] = [(0, -1, 2, 1), (2, 1, 1, 0), (-1, -2, 0, -1), (1, 0, -1, -2)]
    field, start = pollock.Field(records, (1, 2, 2)), np.array([[0, 0.5, 0.7, 0.7]])
    for limit, fate in ((np.inf, pollock.STAGNANT), (1e6, pollock.TIME_UP)):
        tracks = track(field, FORWARD, start, limit=limit, paths=True)
        assert tracks.particles[0, pollock.FATE] == fate and tracks.counts[0] < 500
        assert tracks.particles[0, [pollock.ROW, pollock.COLUMN]] == pytest.approx(1, abs=0.05)
