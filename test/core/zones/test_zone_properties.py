"""What a zone must not depend on, how it follows a run through time, and how it checks itself."""

import dataclasses
import functools
import math

import numpy as np
import pytest
from outlines import compared, holds, zones_of
from random_sites import Cut, random_site

from phreatic.core import FixedHead, Grid, Model, Schedule, Series, Shape, Well, read_model, track_particles
from phreatic.core.zones import _painting

STRIP, MIDDLE = Model(Grid(21, 21, 40.0, 40.0), 100.0, 10.0, 0.0, ss=1e-7, unconfined=False), Shape.point(430, -410)


@pytest.fixture(scope="module")
def site_zones(tmp_path_factory):
    @functools.cache
    def site_zones(seed, cut):
        name = ("Open", "Lined")[seed % 2]
        model = random_site(seed, cut)[0]
        return zones_of(tmp_path_factory.mktemp("site"), model, [], [50, 1000], well_names=[name]).zones

    return site_zones


@pytest.mark.parametrize(
    ("seed", "cut"),
    [
        (0, Cut(slide=(0.4, 0.7))),
        (0, Cut(turn=33.0)),
        (0, Cut(sublayers=3)),
        (1, Cut(mirror=True, slide=(0.5, 0.2))),
        (1, Cut(thin_layer=True, split_lines=True)),
    ],
)
def test_a_zone_does_not_depend_on_how_the_site_is_cut_up(site_zones, seed, cut):
    for plain, other in zip(site_zones(seed, Cut()), site_zones(seed, cut)):
        left_out, overlap = compared(plain, lambda points, other=other: holds(other, cut.moved(points)))
        assert left_out < 0.02 and overlap > 0.96, (plain.name, left_out, overlap)
        assert len(other.shape.parts) == 1 and len(other.shape.parts[0]) < 500


def between_rivers(folder, stage, pumping, schedule, days):
    rivers = [
        FixedHead("West", Shape.line([(20, 0), (20, -840)]), series=stage),
        FixedHead("East", Shape.line([(820, 0), (820, -840)]), 20.0),
    ]
    model = dataclasses.replace(STRIP, schedule=schedule)
    return zones_of(folder, model, [*rivers, Well("W", MIDDLE, series=pumping)], [days])


LEVEL, EVEN = Series("level", [0], [20.0]), Series("even", [0], [600.0])


def test_a_longer_run_of_like_years_gives_the_same_zone(tmp_path):
    def zone(years):
        months = np.arange(12 * years)
        stage = Series("stage", 30 * months, 20 + 2 * np.sin(months * np.pi / 6))
        return between_rivers(tmp_path, stage, EVEN, Schedule(360.0 * years, 12 * years), 50).zones[0]

    short = zone(2)
    assert compared(zone(11), functools.partial(holds, short))[1] > 0.995


def test_a_flood_of_two_days_counts_however_long_the_run(tmp_path):
    def zone(start, duration):
        flood = Series("flood", [0, start, start + 2], [20.0, 50.0, 20.0])
        return between_rivers(tmp_path, flood, EVEN, Schedule(duration, 40), 50).zones[0]

    short, calm = zone(100, 200.0), math.sqrt(600 * 50 / (np.pi * 2.5))
    assert 430 - short.shape.parts[0][:, 0].min() == pytest.approx(calm + 2 * 100 * 30 / 800 / 0.25, rel=0.02)
    left_out, overlap = compared(zone(4321, 9000.0), functools.partial(holds, short))
    assert left_out < 0.005 and overlap > 0.99


@pytest.mark.parametrize("duration", [300.0, 5000.0])
def test_a_rate_that_is_raised_late_gives_the_zone_of_that_rate(duration, tmp_path):
    raised = Series("raised", [0, duration - 10], [50.0, 400.0])
    found = between_rivers(tmp_path, LEVEL, raised, Schedule(duration, 5), 1000)
    assert 1 < found.zones[0].area / (400 * 1000 / 2.5) < 1.015
    assert "at its last rate" in found.warnings[0]


def test_a_season_of_pumping_is_not_held_beyond_the_run(tmp_path):
    seasons = Series("seasons", 100 * np.arange(8), [100.0, 500.0] * 4)
    found = between_rivers(tmp_path, LEVEL, seasons, Schedule(800.0, 8), 400)
    assert 1 < found.zones[0].area / (300 * 400 / 2.5) < 1.015
    assert not any("These zones" in text for text in found.warnings)


def test_a_run_too_short_for_a_season_of_pumping_is_told_of(tmp_path):
    summer = Series("summer", [0, 100, 200], [100.0, 900.0, 100.0])
    assert "stops or slows" in between_rivers(tmp_path, LEVEL, summer, Schedule(300.0, 3), 1000).warnings[0]


def test_the_check_finds_and_adds_what_the_painting_left_out(tmp_path, monkeypatch):
    flood = Series("flood", [0, 100, 110], [20.0, 26.0, 20.0])
    whole = between_rivers(tmp_path, flood, EVEN, Schedule(200.0, 2), 50)
    assert whole.wells[0].checks[0].tried > 1000 and whole.wells[0].checks[0].added < 0.005 * whole.zones[0].area
    monkeypatch.setattr(
        _painting.Painter, "_leave", lambda self, canvas, arrival, rings, turn: np.zeros(len(rings), bool)
    )
    mended = between_rivers(tmp_path, flood, EVEN, Schedule(200.0, 2), 50)
    left_out, overlap = compared(mended.zones[0], functools.partial(holds, whole.zones[0]))
    assert left_out < 0.005 and overlap > 0.97
    check = mended.wells[0].checks[0]
    assert check.arrived > 0 and check.added > 0.05 * whole.zones[0].area
    assert f"{check.arrived:,} reached a well in time" in mended.notes[-1]


def test_pathlines_repeat_the_warnings_of_the_flow(tmp_path):
    aquifer = Model(STRIP.grid, 1.0, 10.0, 0.0)
    zones_of(tmp_path, aquifer, [FixedHead("Lake", Shape.point(20, -20), 5.0), Well("W", MIDDLE, 900.0)], [1])
    solved = read_model(tmp_path / "model.phreatic")
    assert solved.flow.warnings[0] in track_particles(solved, [(100, -100)]).warnings[0]
