"""Heads from a surface, beds from a depth, and screens from depths."""

import dataclasses

import numpy as np
import pytest
from outlines import zones_of

from phreatic.core import (
    Boundary,
    Drain,
    FixedHead,
    GeneralHead,
    Grid,
    InputError,
    Model,
    River,
    Series,
    Shape,
    Surface,
    Well,
    ZoneRule,
    add_features,
    read_model,
    solve_flow,
)  # fmt: skip
from phreatic.core.model.grid import corners, with_sizes

SITE = Grid(6, 8, 10.0, 10.0)
GRADED = with_sizes(SITE, [1, 2, 4, 8, 15, 30, 20], [25, 20, 10, 4, 1])
REGION = Grid(6, 6, 60.0, 60.0, -130.0, 170.0)
WEST = Shape.line([(0, 0), (0, -60)])


def plane(points):
    return 30 + 0.02 * points[..., 0] - 0.01 * points[..., 1]


def outline(grid):
    return Shape.line(corners(grid)[[0, 1, 2, 3, 0]])


def heads_of(model):
    boundary, heads = model.boundaries[0], np.full(model.shape, np.nan)
    heads[tuple(boundary.cells.T)] = boundary.value
    return heads


def layered(**more):
    return Model(SITE, k=5.0, top=40.0, bottom=[20.0, 10.0, 0.0], **more)


@pytest.mark.parametrize("site", [SITE, GRADED, dataclasses.replace(GRADED, angle=33.0)])
@pytest.mark.parametrize(
    "region", [REGION, with_sizes(dataclasses.replace(REGION, angle=-10), [150, 9, 300], [160, 20, 300])]
)
def test_an_outline_gives_back_a_regional_plane_on_any_grid_and_from_the_model_file(site, region, tmp_path):
    edge = FixedHead("Edge", outline(site), Surface(region, plane(region.centres)))
    model = add_features(Model(site, k=5.0, top=10.0, bottom=[5.0, 0.0]), [edge])
    assert solve_flow(model, path=tmp_path / "m").head == pytest.approx(np.stack([plane(site.centres)] * 2), abs=1e-5)
    finer = dataclasses.replace(Grid(12, 16, 5.0, 5.0), angle=site.angle)
    again = heads_of(add_features(Model(finer, 5.0, 10.0, 0.0), read_model(tmp_path / "m").model.features))[0]
    assert np.isfinite(again).sum() == 52 and np.nanmax(abs(again - plane(finer.centres))) < 1e-9


def test_heads_are_bilinear_and_keep_their_slope_to_the_very_edge_and_a_cell_beyond():
    def saddle(points):
        return plane(points) + 1e-3 * points[..., 0] * points[..., 1]

    area = FixedHead("All", Shape.polygon(corners(SITE)), Surface(REGION, saddle(REGION.centres)), layer=0)
    assert heads_of(add_features(Model(SITE, 5.0, 10.0, 0.0), [area]))[0] == pytest.approx(saddle(SITE.centres))
    for tight in (Grid(3, 4, 20.0, 20.0), Grid(48, 68, 1.0, 1.0, 6.0, -6.0)):
        edge = FixedHead("Edge", outline(SITE), Surface(tight, plane(tight.centres)))
        heads = heads_of(add_features(Model(SITE, 5.0, 10.0, 0.0), [edge]))[0]
        assert np.isfinite(heads).sum() == 24 and np.nanmax(abs(heads - plane(SITE.centres))) < 1e-9


@pytest.mark.parametrize(
    ("bands", "groups", "expected", "said"),
    [
        ([25, 24, 23], (), [25, 24, 23], ""),
        ([25, 23], (0, 0, 1), [25, 25, 23], ""),
        ([25, 24, 23], (0, 0, 1), [25, 24, 23], ""),
        ([15], (), [np.nan, 15, 15], "not fixed"),
        ([-1], (), [np.nan, np.nan, -1], "not fixed"),
        ([np.nan, 15, 14], (), [np.nan, 15, 14], "next below"),
        ([np.nan, 22, 14], (), [22, 22, 14], "next below"),
        ([25, 24, np.nan], (), [25, 24, 24], "next above"),
    ],
)
def test_each_layer_takes_its_band_and_a_dry_cell_stays_free(bands, groups, expected, said):
    model = add_features(layered(layer_groups=groups), [FixedHead("West", WEST, Surface(REGION, bands))])
    assert heads_of(model)[:, 2, 0] == pytest.approx(expected, nan_ok=True)
    assert said in " ".join(model.notes + model.warnings) and bool(model.warnings) == (said == "next above")


def test_a_general_head_takes_each_layers_band_and_a_series_moves_a_surface():
    surface, tide = Surface(REGION, [25, 24, 23]), Series("tide", [0, 1], [3.0, 4.0])
    boundary = add_features(layered(), [GeneralHead("West", WEST, surface, 0.4, series=tide)]).boundaries[0]
    assert boundary.value[:3] + 3 == pytest.approx([25, 24, 23]) and boundary.conductance[:3] == pytest.approx(
        [2, 1, 1]
    )
    one = heads_of(add_features(layered(), [FixedHead("West", WEST, surface, layer=1)]))
    assert one[:, 0, 0] == pytest.approx([np.nan, 24, np.nan], nan_ok=True)


def test_a_polygon_round_the_whole_model_is_its_outline_and_a_smaller_one_is_warned_of():
    for width, cells, said in ((80, 24, "only its outline is used"), (40, 24, "50 % of the model")):
        area = Shape.polygon([(0, 0), (width, 0), (width, -60), (0, -60)])
        model = add_features(layered(), [FixedHead("Site", area, Surface(REGION, 25))])
        held = np.isfinite(heads_of(model)[0])
        assert held.sum() == cells and held[2, 2] == (width == 40) and said in model.warnings[0]


def test_a_drained_area_takes_the_mean_of_its_own_part_of_each_cell():
    fine = Grid(60, 80, 1.0, 1.0)
    land = np.where(fine.centres[..., 0] < 13, plane(fine.centres), 99.0)
    field = Drain("Field", Shape.polygon([(0, 0), (12, 0), (12, -10), (0, -10)]), Surface(fine, land), 1.0)
    assert add_features(layered(), [field]).boundaries[0].value == pytest.approx(plane(np.array([(5, -5), (11, -5)])))


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        (FixedHead("W", WEST, Surface(REGION, [1, 2])), "2 bands or rasters, but the model has 3 layers"),
        (FixedHead("W", WEST, Surface(Grid(2, 2, 5.0, 5.0), 25)), "no value under 'W' at x 5, y -25 .4 cells"),
        (River("R", WEST, 25, conductance=1), "bed` is empty. Every feature needs one, a `River.depth`"),
        (River("R", WEST, 25, conductance=1, depth=-1), "depth` is -1"),
        (Well("W", Shape.point(5, -5), 1, top_depth=-2), "top_depth` is -2. Depths count downwards"),
        (Well("W", Shape.point(5, -5), 1, top_depth=9, bottom_depth=4), "top below its bottom"),
        (Well("W", Shape.point(5, -5), 1, screen_top=9, bottom_depth=4), "bottom_depth` is 4, which puts"),
    ],
)
def test_faults_are_named(feature, message):
    with pytest.raises(InputError, match=message):
        add_features(layered(), [feature])


def test_a_bed_lies_below_a_rivers_own_stage_by_its_depth_and_thickness():
    bed = {"conductance": 1, "depth": 0.5, "bed_thickness": 0.25}
    rivers = [
        River("Sloping", WEST, 31, stage_end=25, **bed),
        River("With Z", Shape.line([(15, 0, 31), (15, -60, 25)]), **bed),
        River("Gauged", Shape.line([(25, 0), (25, -60)]), 0, stage_end=-6, series=Series("s", [0, 1], [31, 33]), **bed),
        River("Own", Shape.line([(35, 0), (35, -60)]), 35, 30.25, bed_end=24.25, conductance=1, depth=9),
    ]
    assert add_features(layered(), rivers).boundaries[0].bed == pytest.approx(np.tile(29.75 - np.arange(6), 4))


def test_depths_count_from_the_top_at_the_well_and_an_elevation_wins():
    wells = [
        Well("Depths", Shape.point(12, -18), 1, top_depth=4, bottom_depth=9),
        Well("Both", Shape.point(42, -18), 1, screen_top=20, top_depth=4, bottom_depth=15),
        Well("Far", Shape.point(900, 0), 1, top_depth=4),
    ]
    model = add_features(Model(GRADED, 5.0, 30.0, 0.0), wells[1:])
    assert model.features[0].screen_top == 20 and "The elevation is used" in model.warnings[0]
    well = add_features(Model(SITE, 5.0, plane(SITE.centres), 0.0), wells).features[0]
    assert (well.screen_top, well.screen_bottom) == pytest.approx((26.42, 21.42))


def test_a_zone_beside_heads_from_a_surface_is_that_beside_the_same_heads_given_as_cells(tmp_path):
    aquifer, well = Model(Grid(12, 12, 10.0, 10.0), 5.0, 10.0, 0.0), Well("W", Shape.point(93, -42), 40.0)
    drawn = add_features(aquifer, [FixedHead("Edge", outline(aquifer.grid), Surface(REGION, plane(REGION.centres)))])
    edge = drawn.boundaries[0]
    by_cells = dataclasses.replace(aquifer, boundaries=[Boundary("fixed_heads", edge.cells, edge.value)])
    one, other = (zones_of(tmp_path, model, [well], [ZoneRule("Z", 60)]).zones[0].area for model in (drawn, by_cells))
    assert one == pytest.approx(other, rel=1e-6)
