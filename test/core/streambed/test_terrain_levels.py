"""Rivers and drains take their levels from a terrain."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import (
    Drain,
    Grid,
    InputError,
    Model,
    River,
    Shape,
    Surface,
    add_features,
    levels_from_terrain,
    read_model,
    solve_flow,
)  # fmt: skip
from phreatic.core.model.grid import with_sizes

PIXELS = Grid(100, 200, 10.0, 10.0)
AQUIFER = Model(Grid(20, 40, 50.0, 50.0), k=5.0, top=60.0, bottom=0.0)
X, Y = np.moveaxis(PIXELS.centres, -1, 0)
MAIN, SIDE = [(0, -505), (2000, -505)], [(705, 0), (705, -505)]


def valley(x, y):
    return 50 - 0.002 * x + 0.01 * abs(y + 505)


def river(vertices, name="Brook", **more):
    return River(name, Shape.line(vertices), conductance=1.0, depth=0.3, **more)


def placed(features, land, below=0.0, aquifer=AQUIFER, pixels=PIXELS):
    """The mean level in each cell, and all that was said."""
    found = levels_from_terrain(aquifer, features, Surface(pixels, land), below)
    model = add_features(aquifer, found.features)
    return level_map(model), " ".join(found.notes + model.notes), " ".join(found.warnings + model.warnings)


def level_map(model):
    boundary, (total, size) = model.boundaries[0], np.zeros((2, *model.shape[1:]))
    np.add.at(total, tuple(boundary.cells.T[1:]), boundary.value * boundary.conductance)
    np.add.at(size, tuple(boundary.cells.T[1:]), boundary.conductance)
    return total / np.where(size > 0, size, np.nan)


ALONG_MAIN = valley(AQUIFER.grid.x, -505)


@pytest.mark.parametrize("y", [-505, -501, -510])
def test_a_narrow_channel_is_not_averaged_with_its_banks_and_a_z_of_zero_is_no_level(y):
    levels, notes, warnings = placed([river([(2000, y, 0), (0, y, 0)])], 50 - 0.002 * X + 3 * (Y != -505), 1.2)
    assert levels[10] == pytest.approx(ALONG_MAIN - 1.2) and not warnings
    assert "zero everywhere" in notes and "geometry's Z" not in notes and "lowered" not in notes


def test_a_river_cuts_through_a_road_and_a_drain_does_not():
    land = valley(X, Y) + 4 * (abs(X - 1020) < 10)
    levels, notes, _ = placed([river(MAIN)], land)
    assert levels[10] == pytest.approx(ALONG_MAIN, abs=0.015) and "by up to 3.98 m at x 1015, y -505" in notes
    assert placed([Drain("Ditch", Shape.line(MAIN), conductance=1)], land)[0][10, 20] == pytest.approx(47.95 + 1.6)


@pytest.mark.parametrize(("x", "half", "depth"), [(305, 6, 2.2), (305, 16, 9), (5, 6, 3), (705, 16, 3), (305, 45, 9)])
def test_a_pit_drags_nothing_down_even_at_a_source_or_a_confluence(x, half, depth):
    lines = [river(MAIN), river(SIDE, "Side")]
    levels, notes, warnings = placed(lines, valley(X, Y) - depth * ((abs(X - x) < half) & (abs(Y + 505) < half)))
    assert levels == pytest.approx(placed(lines, valley(X, Y))[0], abs=0.03, nan_ok=True)
    assert "pits in the terrain are bridged" in notes and "raised" not in notes and not warnings


def test_on_a_steep_stream_the_ground_before_a_road_is_no_pit_and_a_pit_still_is():
    levels, notes, _ = placed([river(MAIN)], 90 - 0.03 * X + 9 * (abs(X - 1020) < 20) - 2.8 * (X == 305))
    assert np.delete(levels[10], 20) == pytest.approx(np.delete(90 - 0.03 * AQUIFER.grid.x, [20]), abs=0.01)
    assert "bridged along 10 m" in notes


def test_a_deep_pit_does_not_hide_the_next():
    levels, _, _ = placed([river(MAIN)], valley(X, Y) - 9 * (X == 305) - 3 * (X == 905))
    assert levels[10] == pytest.approx(ALONG_MAIN)


def test_a_lesser_dip_is_the_channel_and_is_named():
    land = valley(X, Y) - 1.3 * (X == 305)
    levels, notes, warnings = placed([river(MAIN)], land)
    assert levels[10, 7:] == pytest.approx(np.minimum(ALONG_MAIN, valley(305, -505) - 1.3)[7:], abs=0.01)
    assert "pits" not in notes and "as at x 305, y -505, are taken for the true channel" in warnings


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("height", "is_divide"), [(4, False), (9, True)])
def test_a_low_ridge_near_the_source_is_cut_through_and_a_divide_is_named(height, is_divide, way):
    land = 50 - 0.002 * X + np.interp(X, [0, 305, 500], [0, height, 0])
    levels, _, warnings = placed([river(MAIN[::way])], land)
    assert (np.diff(levels[10]).max() > 1e-9) == is_divide == ("a divide or a hollow at x 305, y -505" in warnings)


def test_a_line_that_climbs_out_of_a_hollow_is_named():
    assert "a divide or a hollow at x 1505" in placed([river(MAIN)], 50 + 0.002 * abs(X - 1505))[2]


def test_a_line_that_meets_its_channel_only_here_and_there_keeps_to_it():
    levels, notes, _ = placed([river(MAIN)], valley(X, Y) + 2 * (X % 50 != 5) * (X > 10))
    assert levels[10] == pytest.approx(ALONG_MAIN, abs=0.05) and "pits" not in notes


@pytest.mark.parametrize("seed", range(8))
def test_splitting_reversing_and_ordering_the_lines_change_nothing(seed):
    random = np.random.default_rng(seed)
    land = (
        valley(X, Y)
        + 0.05 * random.normal(size=X.shape)
        + 3 * (abs(X - 900) < 20)
        - 5 * (random.random(X.shape) < 0.004)
    )
    if seed % 2:
        land = np.round(land * 2) / 2
    main = np.column_stack([np.linspace(-900, 2300, 17), -505 + random.normal(0, 8, 17)])
    lines = [main, np.array([(650, 200), (720, -250), main[8]]), np.array([(1500, -950), (main[12] + main[13]) / 2])]
    pieces = []
    for line in lines:
        marks = np.unique([0, len(line) - 1, *random.uniform(0, len(line) - 1, 4), random.integers(len(line))])
        for first, last in zip(marks, marks[1:]):
            at = np.unique([first, *np.arange(np.ceil(first), last), last])
            piece = np.column_stack([np.interp(at, np.arange(len(line)), axis) for axis in line.T])
            pieces.append(river(piece[:: random.choice([1, -1])]))
    pixels = dataclasses.replace(PIXELS, angle=0.5 * (seed % 4 > 1))
    whole = placed([river(line) for line in lines], land, pixels=pixels)[0]
    again = placed([pieces[at] for at in random.permutation(len(pieces))], land, pixels=pixels)[0]
    assert again == pytest.approx(whole, abs=1e-4, nan_ok=True)
    assert np.nanmin(whole, axis=0) == pytest.approx(ALONG_MAIN, abs=0.6)


def test_one_line_over_a_divide_falls_both_ways_and_a_small_gap_is_closed():
    assert placed([river(MAIN)], 50 - 0.002 * abs(X - 805))[0][10, [0, -1]] == pytest.approx([48.44, 47.66])
    lines = [river([(0, -505), (1014, -505)]), river([(1015, -505), (2000, -505)])]
    assert placed(lines, valley(X, Y) + 4 * (abs(X - 1020) < 20))[0][10] == pytest.approx(ALONG_MAIN, abs=0.05)


def test_rivers_and_lakes_with_their_own_levels_anchor_their_neighbours():
    upper = river([(0, -505), (1000, -505)], "Upper", stage=48.0, stage_end=47.0)
    levels, _, _ = placed([upper, river([(2000, -505), (1000, -505)])], valley(X, Y))
    assert levels[10, 20:] == pytest.approx(np.minimum(ALONG_MAIN[20:], 47), abs=1e-3)
    levels, notes, _ = placed([river(MAIN, "Main", stage=50.1), river(SIDE)], valley(X, Y))
    assert levels[:6, 14] == pytest.approx(valley(705, AQUIFER.grid.y[:6])) and levels[8:11, 14] == pytest.approx(50.1)
    assert "the stage is raised" in notes
    # A tributary that stands high falls into the main river, and does not dam it.
    assert placed([river(MAIN), river(SIDE, "Side", stage=55)], valley(X, Y))[0][10, :14] == pytest.approx(
        ALONG_MAIN[:14]
    )
    lake = River("Lake", Shape.polygon([(1500, 0), (2000, 0), (2000, -900), (1500, -900)]), 48.0, 40.0, 1.0)
    levels, _, _ = placed([lake, river([(0, -505), (1499, -505)])], valley(X, Y))
    assert levels[10, :30] == pytest.approx(np.maximum(ALONG_MAIN[:30], 48), abs=1e-3)


def test_a_small_hole_is_bridged_and_a_large_one_is_refused_unless_the_model_is_inactive_there():
    levels, _, warnings = placed([river(MAIN)], np.where(X == 605, np.nan, valley(X, Y)))
    assert levels[10] == pytest.approx(ALONG_MAIN) and "of 'Brook', as at x 605, y -505" in warnings
    land = np.where(X > 1000, np.nan, valley(X, Y))
    with pytest.raises(InputError, match=r"no value under 'Brook' at x 1075, y -525\. Check"):
        placed([river(MAIN)], land)
    west = dataclasses.replace(AQUIFER, k=np.where(AQUIFER.grid.x < 1000, 5.0, np.nan)[None])
    levels, _, warnings = placed([river([(60000, -505), (-9000, -505)]), river([(0, 9000), (9, 9000)])], land, 0, west)
    assert levels[10, :20] == pytest.approx(ALONG_MAIN[:20], abs=1e-3) and "no value" not in warnings


def test_points_lakes_and_areas():
    square = Shape.polygon([(1000, -100), (1200, -100), (1200, -300), (1000, -300)])
    land = np.where((abs(X - 1100) < 90) & (abs(Y + 200) < 90), 49.0, valley(X, Y))
    levels, notes, warnings = placed([River("Lake", square, conductance=1, depth=1)], land, 0.5)
    assert levels[2:6, 20:24] == pytest.approx(48.5) and "one stage, 48.5 m" in notes and not warnings
    expected = valley(*np.moveaxis(AQUIFER.grid.centres, -1, 0))[2:6, 20:24]
    levels, _, warnings = placed([River("Wide", square, conductance=1, depth=1)], valley(X, Y))
    assert levels[2:6, 20:24] == pytest.approx(expected) and "If it is a lake" in warnings
    drains = [Drain("Field", square, conductance=1), Drain("Spring", Shape.point(12, -33), conductance=1)]
    levels, _, _ = placed(drains, valley(X, Y), 1)
    assert levels[2:6, 20:24] == pytest.approx(expected - 1) and levels[0, 0] == pytest.approx(valley(12, -33) - 1)


def test_the_model_file_keeps_the_levels_for_a_graded_and_turned_grid(tmp_path):
    features = [river(MAIN), Drain("Field", Shape.polygon([(0, 0), (2000, 0), (2000, -400), (0, -400)]), conductance=1)]
    found = levels_from_terrain(AQUIFER, features, Surface(PIXELS, valley(X, Y)))
    solve_flow(add_features(AQUIFER, found.features), path=tmp_path / "m")
    grid = with_sizes(Grid(1, 1, 1.0, 1.0, 900.0, -200.0, angle=-90.0), [10, 20, 40, 300], [3, 9, 27])
    rivers, drains = add_features(Model(grid, 5.0, 60.0, 0.0), read_model(tmp_path / "m").model.features).boundaries
    assert sorted(rivers.value) == pytest.approx(valley(grid.centres[:, 3, 0], -505))
    assert rivers.bed == pytest.approx(rivers.value - 0.3)
    x, y = grid.centres[0, :3].T
    assert drains.value[:3] == pytest.approx(valley(x, y))
