"""The water balance of areas: closed forms, conservation and additivity."""

import dataclasses

import imported_models
import numpy as np
import pytest
from imported_models import solved
from random_models import everything, random_model, with_drawn_features
from routed_models import random_routed

from phreatic.core import (
    Area,
    Boundary,
    Grid,
    InputError,
    Layer,
    Model,
    Schedule,
    Series,
    Shape,
    Well,
    add_features,
    area_budgets,
    build_aquifer,
)
from phreatic.core.model.formulation import Formulation
from phreatic.core.model.grid import from_cells


def box(west, east, north=0, south=-1000):
    return Shape.polygon([(west, north), (east, north), (east, south), (west, south)])


def strip(**changes):
    """Ten columns of 10 m by 20 m, held in the west, each with 0.2 m³/d of recharge."""
    west = Boundary("fixed_heads", [(0, 0, 0), (0, 1, 0)], 9.0)
    return Model(Grid(2, 10, 10.0, 10.0), 5.0, 20.0, 0.0, **{"recharge": 1e-3, "boundaries": [west], **changes})


def flows(budget, step=-1):
    return dict(zip(budget.terms, zip(budget.inflow[step].round(4).tolist(), budget.outflow[step].round(4).tolist())))


def tiles(model):
    """A triangle and the rest, in each layer."""
    rows, columns = model.grid.rows, model.grid.columns
    triangle = from_cells(model.grid, np.array([(0.1, 0.2), (columns - 0.3, 0.4 * rows), (0.3 * columns, rows - 0.1)]))
    whole = from_cells(model.grid, np.array([(-1.0, -1), (columns + 1, -1), (columns + 1, rows + 1), (-1, rows + 1)]))
    shapes = {"in": Shape.polygon(triangle), "out": Shape.polygon(whole, [triangle])}
    layers = range(model.layer_groups[-1] + 1)
    return [Area(f"{name} {layer}", shape, layer) for name, shape in shapes.items() for layer in layers]


def drying_import():
    """The upper layer is dry near the river, and a well dries more of it. The first period has no length."""
    river = Boundary("rivers", [(1, row, 0) for row in range(11)], 20.0, 400.0, 15.0)
    well = Boundary("wells", [(1, 5, 9)], 0.0, series=0)
    return Model(
        Grid(11, 15, 50.0, 50.0), 12.0, 30.0, [20.6, 0.0], recharge=1e-3, sy=0.02, boundaries=[river, well],
        schedule=imported_models.schedule_of((0, 1, True), (200, 4, False), (50, 1, True)),
        series=[Series("rate", [-1, 0, 200], [0, 150, 50])], _formulation=Formulation(wet_thickness="standard"),
    )  # fmt: skip


def centred():
    model = everything()
    return dataclasses.replace(model, schedule=dataclasses.replace(model.schedule, steps=8, crank_nicolson=True))


def turned():
    grid = Grid(12, 16, 50.0, 40.0, angle=25.0, column_widths=tuple(np.linspace(20, 80, 16)))
    return dataclasses.replace(everything(), grid=grid, anisotropy=0.3, anisotropy_angle=60.0, perched=True)


MODELS = {
    **{f"random {seed}": lambda seed=seed: random_model(seed, 10, seed % 2, 1 + seed % 3) for seed in range(6)},
    **{
        f"drawn {seed}": lambda seed=seed: with_drawn_features(random_model(seed, 10, True, 1), seed) for seed in (0, 4)
    },
    "routed": lambda: random_routed(1, size=10, transient=True, decades=1),
    "Crank-Nicolson": centred,
    "turned, graded and anisotropic": turned,
    "confining bed": imported_models.two_aquifers,
    "drying import": drying_import,
}


@pytest.mark.parametrize("name", MODELS)
def test_each_area_balances_and_those_that_tile_the_model_add_up_to_its_budget(name, tmp_path):
    run = solved(MODELS[name](), tmp_path)
    parts, whole = tiles(run.model), run.flow.budget
    column = Area("column", parts[0].shape)
    found = area_budgets(run, parts).areas
    scale, steps = whole.inflow.sum(axis=1).max(), slice(-len(whole.times), None)
    for area in found:
        assert area.by_term.inflow.sum(axis=1) == pytest.approx(area.by_term.outflow.sum(axis=1), abs=1e-5 * scale)
        assert area.by_neighbour.inflow.sum(axis=1) == pytest.approx(area.by_term.inflow[:, -1])
    for way in ("inflow", "outflow"):
        total = sum(getattr(area.by_term, way) for area in found)[steps, :-1]
        assert total == pytest.approx(getattr(whole, way), abs=1e-7 * scale)
    given, taken = {}, {}
    for area in found:
        for number, (other, side) in enumerate(zip(area.by_neighbour.terms, area.sides)):
            opposite = {"above": "below", "below": "above"}.get(side, side)
            given[area.name, other, side] = area.by_neighbour.outflow[:, number].sum()
            taken[other, area.name, opposite] = area.by_neighbour.inflow[:, number].sum()
    assert given == pytest.approx(taken) and any(given.values())
    alone, among = (area_budgets(run, [column, *others]).areas[0].by_term for others in ([], parts))
    assert alone.inflow == pytest.approx(among.inflow) and alone.outflow == pytest.approx(among.outflow)
    stacked = sum(area.by_term.inflow - area.by_term.outflow for area in found if area.name.startswith("in"))
    assert stacked == pytest.approx(alone.inflow - alone.outflow, abs=1e-5 * scale)


def test_neighbours_are_named_and_overlaps_are_not_counted_twice(tmp_path):
    spans = {"A": (0, 30), "B": (30, 60), "C": (60, 80), "D": (60, 70), "All": (0, 100)}
    result = area_budgets(solved(strip(), tmp_path), [Area(name, box(*span, 0, -20)) for name, span in spans.items()])
    a, b, c, _, whole = result.areas
    assert flows(a.by_term) == {"fixed_heads": (0, 1.8), "recharge": (0.4, 0), "neighbours": (1.4, 0)}
    assert flows(b.by_neighbour) == {"A": (0, 1.4), "C + D": (0.8, 0)}
    assert flows(c.by_neighbour) == {"B": (0, 0.8), "rest of the model": (0.4, 0)}
    assert whole.sides == () and not result.warnings and "overlap" in result.notes[0]
    assert b.yearly.inflow[0, 1] == pytest.approx(0.6 * 365.25) and b.yearly.is_whole.all()


def test_polygons_that_share_a_name_are_one_area_and_those_without_cells_are_named(tmp_path):
    run = solved(strip(), tmp_path)
    run = solved(dataclasses.replace(run.model, k=[[5.0] * 9 + [np.nan]]), tmp_path)
    areas = [Area("A", box(20, 40, 0, -20)), Area("A", box(30, 50, 0, -20)), Area("", box(50, 60, 20, -20))]
    lost = [Area("Small", box(11, 14)), Area("Beyond", box(90, 100))]
    result = area_budgets(run, areas + lost)
    assert [(one.name, one.cells, one.plan_area) for one in result.areas] == [("A", 6, 600), ("area 3", 2, 200)]
    missed, inactive, unlike = result.warnings
    assert "no cell's centre" in missed and "'Small'" in missed
    assert "no active cell" in inactive and "'Beyond'" in inactive and "'area 3' (50 %)" in unlike
    for wrong, text in ((lost, "covers no cell"), (Area("A", box(0, 9), 1), "from 0 to 0"), ([(0, 0)], "an Area")):
        with pytest.raises(InputError, match=text):
            area_budgets(run, wrong)


@pytest.mark.parametrize(
    ("start", "years", "days", "pumped"),
    [
        ("2023-12-01T00:00:00", [2023, 2024, 2025], [31, 366, 334], [31, 69 + 2 * 297, 2 * 334]),
        ("2024-01-01", [2024, 2025], [366, 365], [100 + 2 * 266, 2 * 365]),
        ("", [1, 2, 3], [365.25, 365.25, 0.5], [100 + 2 * 265.25, 730.5, 1]),
    ],
)
def test_steps_are_split_at_the_end_of_a_year(start, years, days, pumped, tmp_path):
    well = Well("W", Shape.point(55, -5), series=Series("rate", [0, 100], [1, 2]))
    model = add_features(strip(schedule=Schedule(731.0, 3, start_date=start)), [well])
    area = area_budgets(solved(model, tmp_path), Area("A", box(30, 100))).areas[0]
    totals = area.yearly
    assert totals.years.tolist() == years and totals.days == pytest.approx(days)
    assert totals.is_whole.tolist() == [length >= 365 for length in days]
    assert totals.outflow[:, area.by_term.terms.index("wells")] == pytest.approx(pumped)


def test_sublayers_change_nothing_where_the_water_sinks_straight_down(tmp_path):
    found = []
    for count in (1, 3):
        layers = [Layer("sand", bottom=10.0, k=5.0, sublayers=count), Layer("rock", bottom=0.0, k=1.0)]
        aquifer = build_aquifer(Grid(2, 2, 10.0, 10.0), 20.0, layers, recharge=1e-3)
        base = Boundary("general_heads", [(count, row, column) for row in (0, 1) for column in (0, 1)], 15.0, 9.0)
        run = solved(dataclasses.replace(aquifer, boundaries=[base]), tmp_path)
        sand = area_budgets(run, Area("Sand", box(0, 10, 0, -20), 0)).areas[0]
        found.append((flows(sand.by_term), flows(sand.by_neighbour)))
    assert found[0] == found[1] and found[0][1] == {"rest of the model": (0, 0), "layers below": (0, 0.2)}


def test_water_that_passes_a_pinched_out_layer_is_not_in_its_budget(tmp_path):
    ends = Boundary("general_heads", [(layer, 0, column) for layer in (0, 2) for column in (0, 1)], [22, 22, 21, 21], 9)
    bottom = np.array([[[10.0, 10.0]], [[10.0, 8.0]], [[0.0, 0.0]]])
    run = solved(Model(Grid(1, 2, 10.0, 10.0), 1.0, 20.0, bottom, boundaries=[ends]), tmp_path)
    upper, lens = area_budgets(run, [Area("Upper", box(0, 20), 0), Area("Lens", box(0, 20), 1)]).areas
    head = run.flow.head
    through_lens, past_it = (head[0, 0, 1] - head[1, 0, 1]) * 100 / 6, (head[0, 0, 0] - head[2, 0, 0]) * 100 / 10
    assert lens.cells == 1 and lens.by_term.inflow.sum() == pytest.approx(through_lens)
    assert flows(upper.by_neighbour)["layers below"] == pytest.approx((0, past_it), abs=1e-4)


def test_recharge_counts_under_the_cells_that_an_import_took_out_as_dry(tmp_path):
    run = solved(drying_import(), tmp_path)
    lower = area_budgets(run, Area("Lower", box(0, 750), 1)).areas[0].by_term
    dry = np.isnan(run.flow.head[0]).sum()
    assert lower.times[0] == 0 and dry and flows(lower)["recharge"][0] == pytest.approx(dry * 2.5)


def test_water_that_runs_through_a_well_is_told_of(tmp_path):
    ends = Boundary("fixed_heads", [(0, 0, 0), (1, 0, 0)], [25.0, 22.0])
    model = Model(Grid(1, 5, 10.0, 10.0), 5.0, 20.0, [10.0, 0.0], kv=1e-6, boundaries=[ends])
    run = solved(add_features(model, [Well("W", Shape.point(35, -5), 0.0, radius=0.1)]), tmp_path)
    result = area_budgets(run, [Area("Upper", box(20, 50, 0, -10), 0), Area("Lower", box(20, 50, 0, -10), 1)])
    upper, lower = (flows(area.by_term)["wells"] for area in result.areas)
    assert upper == lower[::-1] and upper[1] > 1 and "through a well" in result.notes[0]


@pytest.mark.parametrize("seed", [0, 4])
def test_a_layer_has_the_budget_of_all_its_sublayers(seed, tmp_path):
    run = solved(random_model(seed, 10, True, 1), tmp_path)
    shape, count = tiles(run.model)[0].shape, run.model.shape[0]
    grouped = dataclasses.replace(run, model=dataclasses.replace(run.model, layer_groups=[0] * (count - 1) + [1]))
    as_one = area_budgets(grouped, Area("A", shape, 0)).areas[0]
    singly = area_budgets(run, [Area("A", shape, layer) for layer in range(count - 1)]).areas[0]
    assert count > 2 and flows(as_one.by_term) == flows(singly.by_term)
    assert flows(as_one.by_neighbour) == flows(singly.by_neighbour) and as_one.sides == ("beside", "below")
