"""Features keep their place beside walls and the outline, however the site lies on the grid."""

import tracemalloc

import numpy as np
import pytest

from phreatic.core import (
    Drain,
    FixedHead,
    GeneralHead,
    Grid,
    Inflow,
    Layer,
    Model,
    Shape,
    Source,
    Wall,
    Well,
    add_features,
    build_aquifer,
    solve_flow,
)
from phreatic.core.aquifer.refinement import refine_grid
from phreatic.core.log import Messages
from phreatic.core.model.grid import centres, sizes_at, turned, with_sizes
from phreatic.core.model.shapes import Shapes
from phreatic.core.placement.layers import Placement
from phreatic.core.placement.sources import place_sources
from phreatic.core.tracking.starts import spread_particles

GRID = Grid(40, 30, 7.0, 5.0)
BOX = np.array([(-41.0, -28.0), (41, -28), (41, 28), (-41, 28), (-41, -28)])
seeds = pytest.mark.parametrize("seed", range(16))
also_refined = pytest.mark.parametrize("seed", range(22))


class Site:
    """From the eighth on, the grid is turned and its rows and columns vary: from the 16th a hundredfold."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        angle = random.uniform(0, 2 * np.pi) if seed else 0.0
        self.turn = np.array([(np.cos(angle), np.sin(angle)), (-np.sin(angle), np.cos(angle))])
        middle, self.grid = np.array([105, -100]) + random.uniform(-5, 5, 2), GRID
        if seed >= 8:
            sizes = 7 * 10 ** -random.uniform(0, 1, 90), 5 * 10 ** -random.uniform(0, 1, 120)
            self.grid = with_sizes(Grid(1, 1, 1, 1, angle=random.uniform(0, 360)), *sizes)
        self.middle = turned(self.grid, middle)
        if seed >= 16:
            fine = [Shape.point(*self(at)) for at in (BOX[seed % 4], (0, 0))]
            self.grid = refine_grid(Grid(30, 30, 7.0, 7.0, angle=self.grid.angle), fine, 0.07)

    def __call__(self, points):
        return (np.asarray(points) @ self.turn + self.middle).round(3)

    def aquifer(self):
        return aquifer(grid=self.grid)

    def flat(self, boundary):
        return boundary.cells[:, 1] * self.grid.columns + boundary.cells[:, 2]

    def in_box(self, cells):
        return (abs((centres(self.grid, cells) - self.middle) @ self.turn.T) < BOX[2]).all(axis=1)


def aquifer(bottom=0.0, grid=GRID):
    return Model(grid, k=10.0, top=20.0, bottom=bottom)


def leakance(model):
    across, along = sizes_at(model.grid, np.ravel_multi_index(model.barriers.cells.T, model.shape))
    across = 5.0 if model.grid.section else across
    return (np.where(model.barriers.axis == 2, across, along) / model.barriers.resistance).sum()


@seeds
def test_a_wall_passes_the_water_of_its_true_length_whole_or_in_parts(seed):
    site = Site(seed)
    ring = site(BOX)
    whole = [Wall("Pit", Shape.polygon(ring), resistance=50.0)]
    parts = [Wall(f"Side {n}", Shape.line(ring[n : n + 2]), resistance=50.0) for n in range(4)]
    for walls in (whole, parts):
        assert leakance(add_features(site.aquifer(), walls)) == pytest.approx(276 / 50, rel=1e-4)


def test_both_sides_of_a_thin_ring_resist():
    thin = Shape.polygon([(50, 10), (51, 10), (51, -300), (50, -300)])
    barriers = add_features(aquifer(), [Wall("Thin", thin, resistance=50.0)]).barriers
    assert np.bincount(barriers.cells[:, 1], barriers.resistance) == pytest.approx(np.full(40, 100.0))


@seeds
def test_what_is_in_or_on_a_closed_wall_stays_inside_when_the_wall_comes_later(seed):
    site = Site(seed)
    pit = Shape.polygon(site(BOX))
    features = [
        Drain("Floor", pit, level=5.0, conductance=1.0),
        Inflow("On the wall", Shape.line(site(BOX[:3] / [(2, 1), (1, 1), (1, 2)])), inflow=1.0),
        *(Well(f"W{n}", Shape.point(*at), pumping=1.0) for n, at in enumerate(site(BOX[:4] * 0.99))),
    ]
    model = add_features(add_features(site.aquifer(), features), [Wall("Pit", pit, resistance=50.0)])
    placed = {one.kind: one for one in model.boundaries}
    assert all(site.in_box(site.flat(one)).all() for one in placed.values()) and not model.warnings
    assert placed["drains"].conductance.sum() == pytest.approx(82 * 56, rel=1e-4)
    assert placed["inflows"].value.sum() == pytest.approx(61.5 + 42, rel=1e-4)
    source = place_sources(
        Placement(model), [Source("S", pit, mass_rate=3.0)], np.ones(model.shape, bool), [], Messages()
    )
    assert site.in_box(source.cells).all() and source.value.sum() == pytest.approx(3.0)


@seeds
def test_lines_and_polygons_are_cut_at_a_wall(seed):
    site = Site(seed)
    features = [
        Wall("Pit", Shape.polygon(site(BOX)), resistance=50.0),
        Drain("Field", Shape.polygon(site(BOX / 2 + (40, 0))), level=5.0, conductance=1.0),
        Inflow("Ditch", Shape.line(site([(0, 3), (70, 3)])), inflow=1.0),
    ]
    placed = {one.kind: one for one in add_features(site.aquifer(), features).boundaries}
    drain, inflow = placed["drains"], placed["inflows"]
    assert drain.conductance[site.in_box(site.flat(drain))].sum() == pytest.approx(21.5 * 28, rel=1e-3)
    assert inflow.value[site.in_box(site.flat(inflow))].sum() == pytest.approx(41, rel=1e-3)


def test_a_wall_moves_a_well_only_in_its_own_layer():
    wall = Wall("Sheet", Shape.line([(72, 0), (72, -200)]), resistance=50.0, layer=0)
    model = add_features(aquifer([10.0, 0.0]), [wall, Well("W", Shape.point(71, -52), pumping=8.0)])
    assert model.boundaries[0].cells.tolist() == [[0, 10, 9], [1, 10, 10]]
    assert model.boundaries[0].value.tolist() == [4.0, 4.0]


def test_a_wall_round_no_centre_is_reported():
    shaft = Wall("Shaft", Shape.polygon([(70.2, -50.2), (72, -50.2), (72, -52), (70.2, -52)]), resistance=50.0)
    model = add_features(aquifer(), [shaft, Well("Sump", Shape.point(71, -51), pumping=8.0)])
    assert any("Sump" in text and "smaller cells" in text for text in model.warnings)


@also_refined
def test_what_is_on_or_in_the_outline_is_whole_and_the_rest_is_left_out(seed):
    site = Site(seed)
    outline = Shape.polygon(site(BOX))
    features = [
        Inflow("Front", Shape.line(site(BOX).round(2)), inflow=1.0),
        GeneralHead("All", Shape.polygon(site(BOX * 1.5)), head=5.0, conductance=1.0),
        *(Well(f"W{n}", Shape.point(*at), pumping=1.0) for n, at in enumerate(site(BOX[:4] * 0.99))),
        Well("Far", Shape.point(*site((50, 0))), pumping=1.0),
    ]
    model = add_features(build_aquifer(site.grid, 20.0, [Layer(bottom=0.0, k=10.0)], domain=outline), features)
    placed = {one.kind: one for one in model.boundaries}
    assert placed["inflows"].value.sum() == pytest.approx(276, rel=1e-3)
    assert placed["general_heads"].conductance.sum() == pytest.approx(82 * 56, rel=1e-3)
    assert placed["wells"].value.sum() == 4 and any("Far" in text for text in model.warnings)


@pytest.mark.parametrize("seed", range(1, 12))
def test_a_line_on_an_outline_known_only_by_its_cells_is_whole(seed):
    site = Site(seed)
    active = site.in_box(np.arange(site.grid.rows * site.grid.columns)).reshape(1, site.grid.rows, -1)
    front = Inflow("Front", Shape.line(site([(-33, 28), (33, 28)])), inflow=1.0)
    model = add_features(Model(site.grid, k=np.where(active, 10.0, np.nan), top=20.0, bottom=0.0), [front])
    assert model.boundaries[0].value.sum() == pytest.approx(66, rel=1e-3)


def test_a_particle_starts_on_its_own_side():
    model = add_features(aquifer(), [Wall("Sheet", Shape.line([(72, 0), (72, -200)]), resistance=50.0)])
    shapes = Shapes.pack([Shape.point(71, -52), Shape.point(73, -52)])
    assert spread_particles(model, shapes, np.zeros(2, int), None, Messages()).cells.tolist() == [309, 310]


def test_a_well_and_a_drain_work_with_their_layers_in_different_columns():
    features = [
        Wall("Sheet", Shape.line([(72, 0), (72, -200)]), resistance=50.0, layer=0),
        GeneralHead("Lake", Shape.line([(200, 0), (200, -200)]), head=18.0, conductance=9.0, layer="all"),
        Well("W", Shape.point(71, -52), pumping=8.0, radius=0.1),
        Drain("Ditch", Shape.line([(71, -100), (71, -150)]), level=17.0, conductance=0.01, layer="all"),
    ]
    flows = solve_flow(add_features(aquifer([10.0, 0.0]), features)).boundary_flows
    assert flows["wells"].sum() == pytest.approx(-8.0) and -0.5 < flows["drains"].sum() < -0.4
    assert flows["general_heads"].sum() == pytest.approx(8.0 - flows["drains"].sum(), rel=1e-4)


def test_a_sloping_wall_in_a_section_has_its_true_length():
    section = Model(Grid(40, 30, 7.0, 5.0, section=True), k=10.0)
    model = add_features(section, [Wall("Dyke", Shape.line([(20, -10), (140, -170)]), resistance=50.0)])
    assert leakance(model) == pytest.approx(200 / 50, rel=1e-4) and set(model.barriers.axis) == {0, 2}


@also_refined
def test_a_wall_that_ends_on_a_bend_of_the_outline_leaves_no_gap(seed):
    site = Site(seed)
    bent = Shape.polygon(site([(-60, -40), (60, -40), (60, 40), (30, 40), (0, 0), (-30, 40), (-60, 40)]))
    model = build_aquifer(site.grid, 20.0, [Layer(bottom=0.0, k=10.0)], domain=bent)
    features = [
        Wall("Across", Shape.line(site([(5, -40), (0, 0)]).round(2)), resistance=1e9),
        *(GeneralHead(f"At {x}", Shape.point(*site((x, 0))), head=15 + x / 50, conductance=9.0) for x in (-50, 50)),
    ]
    assert abs(solve_flow(add_features(model, features)).boundary_flows["general_heads"]).max() < 1e-4


def sides_of(ring):
    """As separate lines, out of order and some reversed."""
    return [Wall(f"Side {n}", Shape.line(ring[n : n + 2][:: (-1) ** n]), resistance=50.0) for n in (2, 0, 3, 1)]


@seeds
def test_a_wall_in_parts_is_the_same_as_the_whole_and_holds_what_is_on_it(seed):
    site = Site(seed)
    ring = site(BOX)
    drains = [Drain("Drain", shape, level=5.0, conductance=1.0) for shape in (Shape.polygon(ring), Shape.line(ring))]
    whole = add_features(site.aquifer(), [Wall("Pit", Shape.polygon(ring), resistance=50.0)])
    parts = add_features(site.aquifer(), [*sides_of(ring), *drains])
    assert sorted(parts.barriers.resistance) == pytest.approx(sorted(whole.barriers.resistance))
    assert site.in_box(site.flat(parts.boundaries[0])).all()


def test_the_parts_of_a_wall_keep_their_own_resistances():
    ends = [((72, -100), (72, 0), 10.0), ((72, -100), (72, -101), 20.0), ((72, -101), (72, -200), 30.0)]
    model = add_features(aquifer(), [Wall("Part", Shape.line([a, b]), resistance=value) for a, b, value in ends])
    by_row = np.bincount(model.barriers.cells[:, 1], model.barriers.resistance)
    assert by_row == pytest.approx([10.0] * 20 + [30.0] * 20) and not model.warnings


@seeds
def test_what_only_meets_a_wall_stays_on_its_side(seed):
    site = Site(seed)
    features = [
        Wall("Pit", Shape.polygon(site(BOX)), resistance=50.0),
        FixedHead("Canal", Shape.line(site([(70, 9), (41, 3)])), head=9.0),
        GeneralHead("Lake", Shape.polygon(site([(41, -20), (70, -20), (70, 20), (41, 20)])), 9.0, conductance=1.0),
        Drain("Ditch", Shape.line(site([(-41, 7), (41, 3)])), level=5.0, conductance=1.0),
    ]
    placed = {one.kind: one for one in add_features(site.aquifer(), features).boundaries}
    assert (
        not site.in_box(site.flat(placed["fixed_heads"])).any()
        and not site.in_box(site.flat(placed["general_heads"])).any()
    )
    assert site.in_box(site.flat(placed["drains"])).all()
    assert placed["general_heads"].conductance.sum() == pytest.approx(29 * 40, rel=1e-3)


def leak(walls):
    lakes = [GeneralHead("Lake", Shape.point(x, -100), head=15 + x / 100, conductance=9.0) for x in (3, 207)]
    model = add_features(aquifer(), [*lakes, *(Wall("Wall", shape, resistance=1e9) for shape in walls)])
    return abs(solve_flow(model).boundary_flows["general_heads"]).max()


def test_a_thin_ring_that_ends_at_the_edge_of_the_model_leaves_no_gap():
    assert leak([Shape.polygon([(50, 0), (51, 0), (51, -200), (50, -200)])]) < 1e-3


@pytest.mark.parametrize("seed", range(8))
def test_walls_that_start_at_the_corners_of_another_leave_no_gap(seed):
    ring = Site(seed)(BOX)
    north, south = ring[ring[:, 1].argmax()], ring[ring[:, 1].argmin()]
    assert leak([Shape.polygon(ring), Shape.line([north, (north[0], 0)]), Shape.line([south, (south[0], -200)])]) < 1e-3


def test_densely_digitised_lines_need_little_memory():
    angle = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    pit = Shape.polygon(np.stack([105 + 30 * np.cos(angle), 30 * np.sin(angle) - 100], axis=1))
    tracemalloc.start()
    model = add_features(aquifer(), [Wall("Pit", pit, 50.0), Drain("Floor", pit, level=5.0, conductance=1.0)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6e7 and model.boundaries[0].conductance.sum() == pytest.approx(np.pi * 900, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_what_overshoots_a_wall_is_named_and_what_crosses_it_is_not(seed):
    site = Site(seed)

    def warnings(past):
        field = site([(41 - past, -20), (70, -20), (70, 20), (41 - past, 20)])
        features = [
            Wall("Pit", Shape.polygon(site(BOX)), resistance=50.0),
            FixedHead("Canal", Shape.line(site([(-70, 9), (past - 41, 3)])), head=9.0),
            Drain("Field", Shape.polygon(field), level=5.0, conductance=1.0),
        ]
        return add_features(site.aquifer(), features).warnings

    assert sum("little past a wall" in text for text in warnings(0.2)) == 2
    assert not warnings(-0.2) and not warnings(0.0) and not warnings(4.0)
