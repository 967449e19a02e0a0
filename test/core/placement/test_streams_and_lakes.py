"""Streams and lakes as they are drawn: their network, their beds, and what must not change either."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import (
    FixedHead,
    Grid,
    InputError,
    Lake,
    Model,
    Series,
    Shape,
    Stream,
    Surface,
    Wall,
    add_features,
    levels_from_terrain,
    read_model,
    solve_flow,
)
from phreatic.core.aquifer.regridding import regridded
from phreatic.core.model.boundaries import scaled_boundary
from phreatic.core.model.sampling import levels_at
from phreatic.core.model.surface import bands_of
from phreatic.core.model.surface_water import downstream_order

GRID = Grid(10, 20, 50.0, 50.0)
BED = {"bed_k": 0.1, "bed_thickness": 0.5}


def aquifer(grid=GRID, bottom=0.0):
    return Model(grid, k=10.0, top=30.0, bottom=bottom, recharge=5e-4)


def stream(name, *vertices, **fields):
    return Stream(name, Shape.line(vertices), **{"width": 2.0, **BED, **fields})


def lake(name="Pond", west=400, east=600, north=-140, south=-360, **fields):
    return Lake(name, Shape.polygon([(west, north), (east, north), (east, south), (west, south)]), **BED, **fields)


def main(**fields):
    return stream("Main", (10, -255, 22), (1000, -255, 18), **{"inflow": 1000, **fields})


def placed(*features, **options):
    return add_features(aquifer(**options), features)


def entries(model, kind="streams"):
    return next(one for one in model.boundaries if one.kind == kind)


def leaving(model):
    """By name, what leaves the model if no bed exchanges water."""
    water, links = model._surface_water, model._surface_water.links
    at_start = np.array([*(one.values[0] for one in model.series), 0.0])
    flow = np.append(water.reaches.inflow.given(at_start), water.lakes.inflow.given(at_start))
    rates, found = links.rate.given(at_start), {}
    names = [entries(model).names[row] for row in entries(model).feature]
    names += entries(model, "lakes").names if len(water.lakes.stage) else []
    for node in downstream_order(water.nodes, links.source, links.target):
        own, rest = np.flatnonzero(links.source == node), flow[node]
        for link in own[~np.isnan(rates[own])]:
            flow[links.target[link]] += min(rates[link], rest)
            rest -= min(rates[link], rest)
        shared = own[np.isnan(rates[own])]
        np.add.at(flow, links.target[shared], rest * links.share[shared])
        if (lost := rest * (1 - links.share[shared].sum())) > 1e-6:
            found[names[node]] = round(found.get(names[node], 0) + lost, 6)
    return found


def said(model):
    return "\n".join((*model.notes, *model.warnings))


def canal(**fields):
    return stream("Canal", (320, -255, 20.7), (380, -500, 19), **fields)


POND = lake(bed_top=17)
STEP = Series("step", [0, 5], [300, 0])
PAIR = [stream(name, (10, y, 23), (396, -255, 21), inflow=9) for name, y in (("A", -100), ("B", -400))]
NETWORKS = {
    "a mouth in mid course": ([main(), stream("Beck", (200, 0, 23), (333, -255, 21), inflow=50)], {"Main": 1050}, ""),
    "a gap": ([main(), stream("Beck", (200, 0, 23), (333, -249, 21), inflow=50)], {"Main": 1050}, "gaps of up to 6 m"),
    "an overshoot": ([main(), stream("Beck", (333, 0, 23), (333, -259, 21), inflow=50)], {"Main": 1050}, "gaps"),
    "a wide gap": (
        [main(), stream("Beck", (200, 0, 23), (333, -230, 21), inflow=50)],
        {"Main": 1000, "Beck": 50}, "'Beck' (x 333, y -230) ends on no stream",
    ),
    "two mouths short of a start": ([*PAIR, stream("C", (400, -255, 21), (1000, -255, 18))], {"C": 18}, "up to 4 m"),
    "two mouths short of a river": ([*PAIR, stream("C", (400, 0, 22), (400, -500, 19))], {"C": 18}, "up to 4 m"),
    "two mouths short of a lake": ([*PAIR, POND], {"Pond": 18}, "up to 4 m"),
    "two mouths short of a lake, one drawn upstream": (
        [PAIR[0], stream("B", (396, -255, 21), (10, -400, 23), inflow=9), POND], {"Pond": 18}, "turned round",
    ),
    "two mouths beyond a start": (
        [*PAIR, stream("C", (392.14, -253.45, 21.02), (1000, -100, 18))], {"C": 18}, "",
    ),
    "two outlets short of a lake": (
        [lake(bed_top=17, inflow=10), stream("C", (604, -255, 21), (1000, -255, 18), share=0.3),
         stream("D", (604, -255, 21), (1000, -400, 18))], {"C": 3, "D": 7}, "up to 4 m",
    ),
    "a wider snap": ([main(), stream("Beck", (200, 0, 23), (333, -230, 21), inflow=5, snap=30)], {"Main": 1005}, ""),
    "a line beyond the next one's start": (
        [stream("A", (0, -255, 22), (503, -255, 20), inflow=9), stream("B", (500, -255, 20), (900, -500, 19))],
        {"B": 9}, "",
    ),
    "a ditch that starts beside a river": (
        [main(), stream("Ditch", (320, -260, 20.7), (700, -500, 19))], {"Main": 1000}, "takes none of its water",
    ),
    "a mouth that bends back": (
        [stream("Hook", (0, -20, 22), (900, -20, 20), (900, 0, 19.9), (800, -15, 19.8), inflow=9)], {"Hook": 9}, "",
    ),
    "a flat line drawn upstream": (
        [stream("A", (0, -255, 22), (300, -255, 20), inflow=9), stream("B", (600, -255, 20), (300, -255, 20)),
         stream("C", (600, -255, 20), (1000, -255, 19))], {"C": 9}, "'B' (x 600, y -255) would run uphill",
    ),
    "lines with one level each": (
        [stream("A", (300, -255), (0, -255), bed_top=22, inflow=9), stream("B", (1000, -255), (300, -255), bed_top=21)],
        {"B": 9}, "turned round",
    ),
    "all flat": (
        [stream("A", (300, -255), (0, -255), bed_top=22), stream("B", (1000, -255), (300, -255), bed_top=22, inflow=9)],
        {"A": 9}, "flat along 1,000 m",
    ),
    "a hump": (
        [stream("A", (0, -255, 22), (300, -255, 20), inflow=9), stream("B", (300, -255, 20), (400, -255, 23)),
         stream("C", (400, -255, 23), (1000, -255, 19))], {"C": 9}, "(x 400, y -255) rises downstream",
    ),
    "a last line that rises": (
        [stream("A", (0, -255, 22), (300, -255, 20), inflow=9), stream("B", (300, -255, 20), (1000, -255, 21))],
        {"B": 9}, "lowered by up to 1 m",
    ),
    "a divide": (
        [stream("A", (500, -255, 22), (0, -255, 20), inflow=9),
         stream("B", (500, -255, 22), (1000, -255, 21), inflow=2)], {"A": 9, "B": 2}, "",
    ),
    "a share": ([main(), canal(share=0.3)], {"Main": 700, "Canal": 300}, ""),
    "a rate": ([main(), canal(diversion=200)], {"Main": 800, "Canal": 200}, ""),
    "a rate in time": ([main(), canal(diversion_series=STEP)], {"Main": 700, "Canal": 300}, ""),
    "neither": ([main(), canal()], {"Main": 500, "Canal": 500}, "shared equally"),
    "a rate at a confluence": (
        [main(), canal(diversion=1020), stream("Beck", (200, 0, 23), (320, -255, 21), inflow=50)],
        {"Main": 30, "Canal": 1020}, "",
    ),
    "out and back": (
        [stream("A", (10, -20, 22), (300, 90, 21), inflow=9), stream("B", (300, 90, 21), (400, 90, 20.5)),
         stream("C", (400, 90, 20.5), (1000, -255, 19))], {"C": 9}, "only pass water on: 'B'",
    ),
    "inflows from outside": (
        [stream("A", (-900, 0, 25), (-300, -90, 23), inflow=9),
         stream("B", (-900, -400, 25), (-300, -90, 23), series=STEP),
         stream("C", (-300, -90, 23), (1000, -90, 19))], {"C": 309}, "'C' (x 0, y -90) enters the model from outside",
    ),
    "through a lake": ([main(), POND], {"Main": 1000}, "into 'Main' over a weir at 19.6162 m that is 2 m"),
    "from lake to lake": ([main(), POND, lake("Mere", 600, 800, bed_top=16, inflow=5)], {"Main": 1005}, ""),
    "into a closed lake": ([stream("A", (0, -255, 22), (395, -255, 20), inflow=9), POND], {"Pond": 9}, "gaps"),
    "flat inlets of a closed lake": (
        [stream("A", (0, -255), (400, -255), bed_top=20, inflow=9), stream("B", (990, -255), (600, -255), bed_top=20),
         POND], {"Pond": 9}, "flat",
    ),
    "an outlet above its weir": ([main(), lake(bed_top=17, outlet_level=19)], {"Main": 1000}, "above the weir"),
    "along a shore": (
        [stream("A", (0, -150, 22), (450, -150, 21), (500, -100, 20.5), (550, -150, 20), (1000, -150, 19), inflow=9),
         POND], {"A": 9}, "'A' (x 460, y -140) leaves a lake only to return",
    ),
    "an inflow copied by splitting": (
        [stream("A", (0, -255, 22), (300, -255, 20), inflow=9),
         stream("A", (300, -255, 20), (1000, -255, 19), inflow=9)], {"A": 18}, "both are added",
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", NETWORKS)
def test_where_the_water_goes(case):
    features, expected, words = NETWORKS[case]
    for model in (placed(*features), placed(*features[::-1])):
        assert leaving(model) == expected
        assert words in said(model) and (words or not model.warnings)
        assert (np.diff(model._surface_water.reaches.lines[0].parts[0][:, 2]) <= 0).all()


@pytest.mark.parametrize(
    ("features", "words"),
    [
        ([stream("A", (100, -100, 22), (500, -100, 21)), stream("B", (500, -100, 21), (300, -400, 20)),
          stream("C", (300, -400, 20), (100, -100, 19))], r"loop through .*'B' \(x 500, y -100\)"),
        ([stream("A", (100, -100, 22), (500, -100, 21)), stream("B", (500, -100, 21), (300, -400, 20)),
          stream("C", (300, -400, 20), (100, -100, 22))], "loop through"),
        ([stream("O", (100, -100), (500, -100), (300, -400), (100, -100), bed_top=20)], "loop through 'O'"),
        ([POND, lake("Mere", 550, 700, bed_top=17)], "'Pond' and 'Mere' overlap by about 11000 m², at x 5"),
        ([main(), canal(share=0.7), stream("Leat", (320, -255, 20.7), (700, 0, 19), share=0.6)], "add up to 1.3"),
        ([main(roughness=30)], "Strickler"),
        ([main(width=None)], "'Main': `Stream.width` is empty"),
        ([main(layer="all")], "asks for all layers"),
        ([stream("A", (0, 0), (500, -100))], "`Stream.bed_top` is empty"),
        ([lake()], "'Pond' has no bed"),
        ([lake(depth=-2)], "Depths count downwards"),
        ([lake(bed_top=17, outlet_level=19)], "weir of 'Pond' needs both"),
        ([lake(stage_area=[(0, 44000), (3, 0)])], "must grow"),
        ([Lake("Line", main().shape, bed_top=17, **BED)], "wrong kind of geometry"),
    ],
)  # fmt: skip
def test_bad_input_is_refused_by_name(features, words):
    with pytest.raises(InputError, match=words):
        placed(*features)


def test_a_section_refuses_them():
    with pytest.raises(InputError, match="Give their levels as `rivers`"):
        add_features(Model(Grid(10, 20, 50.0, 50.0, section=True), k=1.0), [main()])


def test_those_outside_the_model_leave_it_as_it_was():
    held = FixedHead("East", Shape.line([(1000, 0), (1000, -500)]), head=18)
    model = placed(held, stream("Far", (0, 900, 22), (500, 900, 20)), lake("Away", 2000, 2200, bed_top=3))
    assert "'Far'" in said(model) and "left out: 'Away'" in said(model)
    assert solve_flow(model).head == pytest.approx(solve_flow(placed(held)).head)


def test_a_reach_lies_in_the_cell_of_its_beds_base_and_on_its_side_of_a_wall():
    wall = Wall("Piles", Shape.line([(0, -260), (1000, -260)]), resistance=10)
    model = add_features(placed(main(), bottom=[20.0, 0.0]), [wall])
    beds, reaches = entries(model), model._surface_water.reaches
    middle = np.append(30, np.arange(75, 1000, 50))
    assert beds.value == pytest.approx(22 - 4 * (middle - 10) / 990)
    assert beds.cells.tolist() == [[int(base <= 20), 4, column] for column, base in enumerate(beds.value - 0.5)]
    assert beds.conductance == pytest.approx(0.4 * reaches.length) and reaches.slope == pytest.approx(4 / 990)
    assert reaches.lines[1].parts[0][:, :2] == pytest.approx(np.array([(50, -255), (100, -255)]))


def test_a_map_in_feet_gives_lengths_and_areas_in_metres():
    feet = placed(main(), POND, grid=dataclasses.replace(GRID, map_unit=0.3048))._surface_water
    assert (feet.reaches.length.sum(), feet.lakes.area.sum()) == pytest.approx((790 * 0.3048, 44000 * 0.3048**2))
    assert feet.reaches.slope == pytest.approx(4 / 990 / 0.3048)
    assert feet.reaches.lines.starts()[:2, 0] == pytest.approx([10, 50])


def test_a_bed_from_the_terrain_falls_whichever_way_it_was_drawn():
    land = Model(GRID, k=10.0, top=np.tile(30 - 0.01 * np.arange(25, 1000, 50), (10, 1)), bottom=0.0)
    found = levels_from_terrain(land, [stream("A", (950, -255), (50, -255), inflow=9)], below=2)
    model = add_features(land, found.features)
    assert entries(model).value == pytest.approx(28 - 0.01 * np.arange(75, 950, 50))
    assert model._surface_water.reaches.inflow.value[0] == 9


@pytest.mark.parametrize("way", [1, -1])
def test_on_ground_with_no_trend_a_stream_runs_as_it_was_drawn(way):
    land = Model(GRID, k=10.0, top=np.tile(30 + 0.1 * np.random.default_rng(3).random(20), (10, 1)), bottom=0.0)
    drawn = stream("A", *[(50, -255), (950, -255)][::way], inflow=9)
    model = add_features(land, levels_from_terrain(land, [drawn], below=2).features)
    assert (np.diff(entries(model).cells[:, 2]) == way).all() and "turned" not in said(model)


def tree(rng):
    """Wandering lines, each of which ends on an earlier one. The first runs through the pond and leaves the grid."""
    x = np.linspace(-80, 1080, 13)
    lines = [np.column_stack([x, -250 + rng.uniform(-60, 60, 13), 24 - 0.005 * x])]
    for _ in range(4):
        host = lines[rng.integers(len(lines))]
        at = rng.integers(1, len(host) - 2)
        steps = np.column_stack(
            [rng.uniform(-60, 60, 4), rng.choice([-1, 1]) * rng.uniform(40, 90, 4), [0, 0.3, 0.2, 0.4]]
        )
        steps[:, 2] = rng.permutation(steps[:, 2])
        lines.append(
            (host[at] + rng.random() * (host[at + 1] - host[at]) + np.vstack([[0, 0, 0], steps.cumsum(0)]))[::-1]
        )
    return [stream(f"S{at}", *line, inflow=rng.uniform(500, 900), snap=0) for at, line in enumerate(lines)]


def redrawn(streams, rng):
    """Split at a vertex, reversed, and in another order. Some keep their two parts in one feature."""
    found = []
    for one in streams:
        line = one.shape.parts[0]
        at = rng.integers(2, len(line) - 2)
        upper, lower = (part[:: rng.choice([1, -1])] for part in (line[: at + 1], line[at:]))
        if rng.random() < 0.3:
            found.append(dataclasses.replace(one, shape=Shape(1, (lower, upper))))
        else:
            found.append(dataclasses.replace(one, shape=Shape.line(upper)))
            found.append(dataclasses.replace(one, shape=Shape.line(lower), inflow=None))
    return [found[at] for at in rng.permutation(len(found))]


@pytest.mark.parametrize("seed", range(8))
def test_splitting_reversing_and_reordering_lines_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    streams = tree(rng)
    one, other = (solve_flow(placed(*lines, POND)).head for lines in (streams, redrawn(streams, rng)))
    assert other == pytest.approx(one, abs=1e-5)


def grids(rng):
    """Each covers all that `tree` draws."""
    slid = Grid(45, 36, 47.0, 41.0, west=-400 + rng.uniform(-40, 0), north=700 + rng.uniform(0, 40))
    turned = Grid(40, 40, 80.0, 80.0, west=-1500.0, north=700.0, angle=rng.uniform(15, 25))
    graded = Grid(30, 30, 1.0, 1.0, west=-500.0, north=900.0, **{
        name: tuple(rng.uniform(50, 110, 30)) for name in ("column_widths", "row_heights")
    })  # fmt: skip
    return slid, turned, graded


BOWL = Surface(Grid(30, 30, 10.0, 10.0, 350.0, -100.0), 15 + np.hypot(*(np.indices((30, 30)) - 14.5)) / 5)


@pytest.mark.parametrize("seed", range(3))
def test_lengths_areas_volumes_and_routes_are_those_of_any_grid(seed):
    rng = np.random.default_rng(seed)
    features, found = [*tree(rng), lake(bed_top=BOWL)], []
    for grid in grids(rng):
        for bottom in (0.0, [21.0, 16.0, 0.0]):
            model = placed(*features, grid=grid, bottom=bottom)
            beds, area = entries(model, "lakes"), model._surface_water.lakes.area
            assert area.sum() == pytest.approx(44000) and beds.conductance.sum() == pytest.approx(8800)
            assert sum(leaving(model).values()) == pytest.approx(sum(one.inflow for one in features[:-1]))
            assert set(leaving(model)) == {"S0"}
            found.append((entries(model).conductance.sum(), area @ np.maximum(17 - beds.value, 0)))
    lengths, volumes = np.transpose(found)
    by_the_metre = levels_at(bands_of(BOWL)[0], Grid(220, 200, 1.0, 1.0, 400.0, -140.0).centres.reshape(-1, 2))
    assert lengths == pytest.approx(lengths[0])
    assert volumes == pytest.approx(np.maximum(17 - by_the_metre, 0).sum(), rel=0.01)


@pytest.mark.parametrize("size", [25.0, 250.0, 1000.0])
def test_a_table_gives_its_areas_and_is_deepest_in_the_middle(size):
    pairs = [(19, 44000), (15, 0), (17, 30000)]
    model = placed(lake(stage_area=pairs), grid=Grid(int(1000 / size), int(1000 / size), size, size))
    beds, area = entries(model, "lakes"), model._surface_water.lakes.area
    for stage, volume in ((16, 7500), (17, 30000), (19, 104000)):
        assert area @ np.maximum(stage - beds.value, 0) == pytest.approx(volume, rel=2e-3)
    deepest = model.grid.centres[tuple(beds.cells[beds.value.argmin(), 1:])]
    assert np.hypot(*(deepest - (500, -250))) <= size and not model.warnings


def test_depths_count_from_the_stage_or_the_top_and_are_not_taken_for_elevations():
    depths = Surface(BOWL.grid, 20 - BOWL.levels)
    expected = entries(placed(lake(bed_top=BOWL)), "lakes").value
    assert entries(placed(lake(depth=depths, stage=20)), "lakes").value == pytest.approx(expected)
    assert entries(placed(lake(depth=depths)), "lakes").value == pytest.approx(expected + 10)
    assert entries(placed(lake(depth=4)), "lakes").value == pytest.approx(26)
    assert "rises away from the shore" in said(placed(lake(bed_top=depths)))


def test_they_are_kept_with_a_calibration_in_the_file_and_on_a_finer_grid(tmp_path):
    pond = lake(stage_area=[(15, 0), (19, 44000)], evaporation_series=Series("sun", [0], [1e-3]), inflow=20)
    model = placed(main(), canal(diversion_series=STEP), pond)
    model = dataclasses.replace(model, boundaries=[scaled_boundary(one, 3.0) for one in model.boundaries])
    solve_flow(model, path=tmp_path / "site.phreatic")
    read = read_model(tmp_path / "site.phreatic").model
    first, _, kept = read.features
    assert (first.bed_k, first.inflow, kept.bed_k, kept.inflow) == pytest.approx((0.3, 1000, 0.3, 20))
    assert kept.evaporation_series.name == "sun"
    finer = regridded(read, Grid(20, 40, 25.0, 25.0))
    assert leaving(finer) == leaving(model) == {"Main": 720, "Canal": 300} and len(finer.series) == 2
    for kind in ("streams", "lakes"):
        assert entries(finer, kind).conductance.sum() == pytest.approx(entries(model, kind).conductance.sum())


@pytest.mark.parametrize("seed", range(10))
def test_lines_that_miss_each_other_join_alike_when_their_beds_come_from_the_terrain(seed):
    rng, land = np.random.default_rng(seed), Surface(GRID, 20 + 0.004 * GRID.centres[..., 0])
    ends = [((990, -50), (600, -255)), ((990, -450), (600, -255)), ((600, -255), (300, -255)),
            ((700, -490), (300, -255)), ((300, -255), (-20, -255))]  # fmt: skip
    lines = [stream(name, *(own + rng.uniform(-1, 1, (2, 2))), inflow=1) for name, own in zip("ABCDE", ends)]
    levelled = levels_from_terrain(aquifer(), lines, land).features
    for drawn, found in zip(lines, levelled):
        assert found.shape.parts[0][[0, -1], :2] == pytest.approx(drawn.shape.parts[0][:, :2])
    assert leaving(placed(*levelled)) == {"E": 5}


def test_a_short_stream_that_ends_with_another_before_a_gap_keeps_the_fall_of_the_terrain():
    x, y = GRID.centres[..., 0], GRID.centres[..., 1]
    lines = [stream("A", (600, -20), (600, -255), inflow=1), stream("B", (990, -450), (600, -255), inflow=1)]
    lines.append(stream("C", (596, -255), (0, -255)))
    levelled = levels_from_terrain(aquifer(), lines, Surface(GRID, 20 + 0.004 * x + 0.002 * abs(y + 255)))
    assert leaving(placed(*levelled.features)) == {"C": 2} and not levelled.warnings
    assert levelled.features[0].shape.parts[0][0, 2] == pytest.approx(22.87)
