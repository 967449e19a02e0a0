"""Zones on graded, narrow and turned cells: against closed forms, equal cells, and the same site unturned."""

import dataclasses
import functools
import math

import numpy as np
import pytest
from outlines import compared, holds, reaches, zones_of

from phreatic.core import (
    Boundary,
    FixedHead,
    Grid,
    Model,
    PropertyZone,
    River,
    Shape,
    Wall,
    Well,
    ZoneRule,
    read_model,
    refine_grid,
    run_ensemble,
)
from phreatic.core.model.grid import turned, turned_vectors, with_sizes
from phreatic.core.zones import _delineation
from phreatic.core.zones._canvas import FINE
from phreatic.core.zones._capture import places_on

RATE, TURN = 800.0, 25.0


def xy(places):
    return np.stack([np.real(places), np.imag(places)], axis=-1)


def round_the_well(rows, columns, width, height, well):
    """Turned about the map's origin, where the `well` is. That is given from the grid's corner, along its axes."""
    return Grid(rows, columns, width, height, *turned_vectors(-xy(well), TURN), angle=TURN)


COARSE = round_the_well(15, 15, 200.0, 200.0, 1507 - 1537j)
GRIDS = {
    "1 m among 200 m": refine_grid(COARSE, [Shape.point(0.2, 0.3)], 1.0),
    "1 m next to 200 m": with_sizes(COARSE, [1506.3 / 8] * 8 + [1] + [200] * 7, [1536.6 / 8] * 8 + [1] + [200] * 7),
    "2 m by 200 m": refine_grid(COARSE, [Shape.point(*turned_vectors(np.array([1000, 0.3]), TURN))], 2.0),
    "all 1 m by 100 m": round_the_well(600, 7, 100.0, 1.0, 307 - 300j),
}
PUMP = Well("W", Shape.point(0, 0), RATE)


def aquifer(grid, head, **more):
    """Confined, with a `head` at complex places held round its rim."""
    rim = np.argwhere(np.pad(np.zeros((grid.rows - 2, grid.columns - 2)), 1, constant_values=1))
    held = Boundary("fixed_heads", np.insert(rim, 0, 0, axis=1), 50 + head(grid.centres[tuple(rim.T)] @ (1, 1j)))
    return Model(grid, 20.0, 20.0, 0.0, unconfined=False, boundaries=[held], **more)


def thiem(at, well=0):
    return RATE / (2 * np.pi * 400) * np.log(abs(at - well))


def towards(at, well=0):
    return -RATE / (2 * np.pi * 5) / np.conj(at - well)


def assert_hold(zones, velocity, barred=None):
    for zone in zones:
        left_out, overlap = compared(zone, reaches(0, velocity, zone.days, barred), 70)
        assert left_out < 0.01 and overlap > 0.96, (zone.name, left_out, overlap)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_well_in_uniform_flow(grid, tmp_path):
    along = np.exp(0.4j)
    model = aquifer(GRIDS[grid], lambda at: thiem(at) - 0.002 * (at / along).real)
    found = zones_of(tmp_path, model, [PUMP], [1, 365], pathlines=True)
    assert_hold(found.zones, lambda at: towards(at) + 0.16 * along)
    assert all(holds(found.zones[1], path[:, :2]).all() for path in found.wells[0].pathlines)
    assert not found.warnings


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("kind", "distance"), [("wall", 15), ("river", 65)])
def test_a_well_and_its_image(grid, kind, distance, tmp_path):
    normal, sign = np.exp(1j * np.radians(35)), 1 if kind == "wall" else -1
    line, image = Shape.line(xy(normal * (distance + np.array([-4000j, 4000j])))), 2 * distance * normal

    def beyond(at):
        return (at / normal).real > distance

    model = aquifer(GRIDS[grid], lambda at: np.where(beyond(at), 0.0, thiem(at) + sign * thiem(at, image)))
    feature = Wall("Wall", line, 1e7) if kind == "wall" else River("River", line, 50.0, 10.0, 1e4)
    zones = zones_of(tmp_path, model, [PUMP, feature], [10, 200]).zones
    assert_hold(zones, lambda at: towards(at) + sign * towards(at, image), beyond)


@pytest.mark.parametrize("most_cells", [40_000, 500])
def test_in_oblique_anisotropy_graded_cells_give_an_ellipse_or_a_warning(most_cells, tmp_path, monkeypatch):
    def stretched(at):
        along = at * np.exp(-1j * np.radians(70))
        return np.hypot(along.real * 0.1**0.25, along.imag / 0.1**0.25)

    monkeypatch.setattr(_delineation.Delineation.__init__, "__defaults__", ((), FINE._replace(most_cells=most_cells)))
    grid = GRIDS["1 m among 200 m"]
    model = aquifer(grid, lambda at: thiem(stretched(at)) / 0.1**0.5, anisotropy=0.1, anisotropy_angle=70.0)
    found, radius = zones_of(tmp_path, model, [PUMP], [3000]), math.sqrt(RATE * 3000 / (5 * np.pi))
    left_out, _ = compared(found.zones[0], lambda points: stretched(points @ (1, 1j)) < radius)
    is_warned = any("over graded cells" in text for text in found.warnings)
    assert (is_warned, left_out < 0.005) == (most_cells == 500, most_cells != 500)


WIDE = round_the_well(31, 31, 200.0, 200.0, 3146 - 3162j)
IN_A_ROW = {place * np.exp(1j * np.radians(TURN)): ratio for place, ratio in [(67 + 7j, -2), (234, 8), (92 + 3j, -2)]}


def among_wells(grid, others, most_cells, folder, monkeypatch):
    """The share of the zone that is left out, and the warnings. `others` has the ratio of the rate at each place."""
    detail = FINE._replace(most_cells=most_cells, across=250)
    monkeypatch.setattr(_delineation.Delineation.__init__, "__defaults__", ((), detail))
    model = aquifer(grid, lambda at: 40 + thiem(at) + sum(ratio * thiem(at, well) for well, ratio in others.items()))
    wells = [Well(str(well), Shape.point(*xy(well)), ratio * RATE) for well, ratio in others.items()]
    found = zones_of(folder, model, [PUMP, *wells], [365], well_names=["W"])

    def velocity(at):
        return towards(at) + sum(ratio * towards(at, well) for well, ratio in others.items())

    truth = reaches(0, velocity, 365, other=max(others, key=others.get))
    return compared(found.zones[0], truth, 70)[0], " ".join(found.warnings)


@pytest.mark.parametrize(
    ("grid", "others"),
    [
        (WIDE, {-93 + 59j: 10}),
        (WIDE, {27 - 29j: 10}),
        (WIDE, {37 + 16j: 20}),
        (WIDE, IN_A_ROW),
        (refine_grid(WIDE, [Shape.point(0, 0)], 4.0), {-243 + 437j: 10}),
    ],
)
def test_a_nest_with_few_cells_still_has_stronger_wells_in_their_places(grid, others, tmp_path, monkeypatch):
    left_out, warnings = among_wells(grid, others, 4000 if grid is WIDE else 1500, tmp_path, monkeypatch)
    assert left_out < 0.01 and "stronger" not in warnings


def test_a_nest_with_no_room_for_several_stronger_wells_says_so(tmp_path, monkeypatch):
    others = {**IN_A_ROW, -100j: 3, -150 + 90j: 3}
    assert "among several stronger wells" in among_wells(WIDE, others, 1000, tmp_path, monkeypatch)[1]


def test_a_stronger_well_that_no_nest_can_hold_is_told_of_in_an_ensemble_too(tmp_path):
    model = aquifer(round_the_well(91, 91, 200.0, 200.0, 9146 - 9162j), lambda at: 200 + 0 * at.real)
    wells = [Well("W", PUMP.shape, 5.0), Well("Other", Shape.point(300, 40), 8000.0)]
    assert any("'W' ('Other')" in text for text in zones_of(tmp_path, model, wells, [1000], well_names=["W"]).warnings)
    site = read_model(tmp_path / "model.phreatic")
    found = run_ensemble(site, 2, porosity_factor=1.1, rules=[1000], well_names=["W"], processes=1)
    assert any("much stronger well" in text for text in found.warnings)


def valley(grid, folder):
    """With one of each feature, turned as the grid is. The weak well takes only part of its cell's water."""

    def at(*points):
        return turned(grid, np.array(points, float))

    features = [
        FixedHead("Lake", Shape.line(at((1199, 0), (1199, -900))), 20.0),
        River("Brook", Shape.line(at((500, 0), (900, -330), (1150, -400))), 22.0, 19.0, 0.5),
        Wall("Dyke", Shape.line(at((560, -640), (820, -520))), 1e4),
        PropertyZone("Gravel", Shape.polygon(at((300, -560), (690, -470), (650, -300), (250, -380))), k=40.0),
        Well("W", Shape.point(*at((723, -457))[0]), 300.0),
        Well("Weak", Shape.point(*at((410, -440))[0]), 10.0),
    ]
    more = {"recharge": 8e-4, "anisotropy": 0.5, "anisotropy_angle": 20.0 + grid.angle}
    rules = [ZoneRule("Fence", radius=10), 50, 1500, math.inf]
    return zones_of(folder, Model(grid, 15.0, 30.0, 0.0, **more), features, rules, well_names=["W"], surface_zones=True)


EQUAL = Grid(18, 24, 50.0, 50.0)
GRADED = refine_grid(EQUAL, [Shape.point(723, -457), Shape.line([(1199, 0), (1199, -900)])], 4.0)


@pytest.fixture(scope="module")
def graded_valley(tmp_path_factory):
    return valley(GRADED, tmp_path_factory.mktemp("valley"))


def test_a_site_and_its_grid_turned_together_give_the_turned_zones(graded_valley, tmp_path):
    grid = dataclasses.replace(GRADED, angle=-117.0)
    found = valley(grid, tmp_path)
    for plain, zone in zip(graded_valley.zones + graded_valley.surface_zones, found.zones + found.surface_zones):
        assert zone.area == pytest.approx(plain.area, rel=1e-3)
        assert compared(plain, lambda points, zone=zone: holds(zone, turned(grid, points)))[1] > 0.998


def test_a_graded_grid_gives_the_zones_of_an_equal_fine_one(graded_valley, tmp_path):
    for zone, fine in zip(graded_valley.zones, valley(Grid(150, 200, 6.0, 6.0), tmp_path).zones):
        left_out, overlap = compared(zone, functools.partial(holds, fine))
        assert left_out < 0.02 and overlap > 0.96, (zone.name, left_out, overlap)


def test_the_probability_of_a_zone_is_north_up_with_equal_pixels(tmp_path):
    model = aquifer(GRIDS["1 m among 200 m"], lambda at: thiem(at) - 0.004 * at.imag)
    (zone,) = zones_of(tmp_path, model, [PUMP], [1000]).zones
    found = run_ensemble(read_model(tmp_path / "model.phreatic"), 2, porosity_factor=1.001, rules=[1000], processes=1)
    grid = found.zone_grid
    assert (grid.angle, grid.column_widths, grid.row_heights, grid.cell_width) == (0, (), (), grid.cell_height)
    inside, likely = holds(zone, grid.centres.reshape(-1, 2)), found.zone_probability[0].ravel() > 0.5
    assert (inside & likely).sum() / (inside | likely).sum() > 0.96
    assert compared(found.zones[1], functools.partial(holds, zone))[1] > 0.96


def test_a_ring_closes_however_its_inflows_round():
    """Else a wedge is left out beside a narrow cell, whose short side has little of the water."""
    rings = np.hstack([np.tile([0, 0.5, 0, 1, 0, 1], (200, 1)), np.random.default_rng(0).random((200, 4))])
    assert places_on(rings, np.ones(200)) == pytest.approx(places_on(rings, np.zeros(200)), abs=1e-5)
