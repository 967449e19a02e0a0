"""A model moved to a finer grid is the one that would have been built there, and the check says what that changes."""

import dataclasses

import numpy as np
import pytest
from random_models import everything

from phreatic.core import (
    FixedHead,
    Grid,
    InputError,
    Layer,
    Model,
    PropertyZone,
    RasterStack,
    River,
    Schedule,
    Shape,
    Wall,
    Well,
    add_features,
    build_aquifer,
    check_grid,
    read_model,
    refine_grid,
    solve_flow,
)
from phreatic.core.aquifer.regridding import regridded
from phreatic.core.checking.grids import halved
from phreatic.core.model import limits
from phreatic.core.model.geometry import geometry_of
from phreatic.core.model.grid import halved_grid, turned


def valley(grid):
    def drawn(*points):
        return turned(grid, np.array(points, float))

    x, y = np.meshgrid(grid.x, grid.y)
    layers = [Layer("Sand", bottom=12 + 0.01 * x, k=10.0, kv=1.0, sublayers=2), Layer("Rock", bottom=0.004 * y, k=1.0)]
    zones = [
        PropertyZone("Channel", Shape.polygon(drawn((90, 0), (330, 0), (470, -400), (210, -400))), k=60.0, layer=0),
        PropertyZone("Town", Shape.polygon(drawn((310, -110), (520, -90), (480, -290))), recharge=1e-4),
        PropertyZone("Lens", Shape.polygon(drawn((505, -305), (520, -305), (520, -320), (505, -320))), k=0.01),
    ]
    outline = Shape.polygon(drawn((3, -31), (590, -7), (557, -391), (41, -363)))
    aquifer = build_aquifer(grid, 30 + 0.02 * x - 0.003 * y, layers, zones, outline, recharge=8e-4)
    features = [
        River("Brook", Shape.line(drawn((60, -40), (75, -350))), 24.0, 23.0, 5.0),
        Well("W1", Shape.point(*drawn((402, -207))[0]), 100.0),
        Wall("Piles", Shape.line(drawn((200, -90), (260, -280))), 50.0),
    ]
    return add_features(aquifer, features)


@pytest.mark.parametrize("angle", [0.0, 40.0])
@pytest.mark.parametrize(
    "finer", [halved_grid, lambda grid: refine_grid(grid, [Shape.point(*turned(grid, np.array([512.0, -312.0])))], 6)]
)
def test_a_moved_model_is_the_one_built_on_that_grid(angle, finer):
    coarse = Grid(8, 12, 50.0, 50.0, angle=angle)
    moved, built = regridded(valley(coarse), finer(coarse)), valley(finer(coarse))
    active = geometry_of(built).active
    assert (geometry_of(moved).active == active).all()
    for name in ("top", "bottom", "k", "kv", "recharge", "zones"):
        ours, theirs = (np.broadcast_to(getattr(one, name), active.shape)[active] for one in (moved, built))
        assert ours == pytest.approx(theirs), name
    assert [one.name for one in moved.features] == [one.name for one in built.features] and moved.domain
    assert solve_flow(moved).head == pytest.approx(solve_flow(built).head, abs=1e-5, nan_ok=True)


def test_a_calibration_and_a_stack_move_with_the_model():
    maps = np.random.default_rng(0).uniform(0, 1e-3, (2, 8, 12))
    model = valley(Grid(8, 12, 50.0, 50.0))
    model = dataclasses.replace(model, k=3 * model.k, recharge=RasterStack.from_maps([0, 5], maps))
    model = dataclasses.replace(model, recharge=2 * model.recharge, schedule=Schedule(10.0, 1))
    moved = halved(halved(model))
    assert set(np.unique(moved.k[0, 4:-4, 8:32])) == {30.0, 180.0}
    budget, wet = solve_flow(moved).budget, geometry_of(moved).active.any(axis=0)
    expected = (2 * maps.repeat(4, 1).repeat(4, 2) * wet).sum(axis=(1, 2)) * 12.5**2
    assert budget.inflow[:, budget.terms.index("recharge")] == pytest.approx(expected, rel=0.01)


def test_steps_and_pinch_outs_stay():
    bottom = np.array([[[8, 8, 8, 10, 10, 10]], [[0, 0, 0, 0, -30, -30]]], float)
    moved = halved(Model(Grid(1, 6, 10.0, 10.0), 1.0, 10.0, bottom))
    assert (moved.bottom == bottom.repeat(2, 1).repeat(2, 2)).all()


def test_boundaries_given_as_cells_keep_their_totals():
    model = everything()
    moved = halved(model)
    for old, new in zip(model.boundaries, moved.boundaries):
        share = 1 if old.kind in ("wells", "inflows") else 4
        assert (new.conductance.sum(), new.value.sum()) == pytest.approx(
            (old.conductance.sum(), share * old.value.sum())
        )
    assert sorted(map(tuple, moved.barriers.cells)) == [(2, row, 15) for row in range(4, 18)]
    assert (moved.barriers.resistance == 40).all() and "given as cells" in " ".join(moved.warnings)


def checked(model, folder):
    solve_flow(model, path=folder / "model.phreatic")
    return check_grid(read_model(folder / "model.phreatic"), folder / "finer.phreatic")


def test_the_change_is_that_of_the_closed_form(tmp_path):
    """A fixed head on the edge acts at its cell's centre, so halving moves it out by a quarter of a cell."""
    shore = FixedHead("Lake", Shape.line([(0, 0), (0, -200)]), head=15.0)
    model = add_features(Model(Grid(2, 5, 100.0, 100.0), 2.0, 10.0, 0.0, recharge=1e-3, unconfined=False), [shore])
    check = checked(model, tmp_path)

    def mound(x, start):
        return 1e-3 / 20 * ((500 - start) ** 2 - (500 - x) ** 2) / 2

    x = model.grid.x
    assert check.head_change[0, 0] == pytest.approx((mound(x - 25, 25) + mound(x + 25, 25)) / 2 - mound(x, 50))
    assert dict(zip(check.names, check.finer_flow[:, 1] - check.flow[:, 1]))["Lake"] == pytest.approx(10.0)
    assert [
        "The heads depend on the cells" in text or "'Lake' (fixed heads) takes" in text for text in check.warnings
    ] == [True] * 2


def test_a_section_is_halved_both_ways(tmp_path):
    grid = Grid(6, 20, 5.0, 1.0, section=True)
    ends = [FixedHead(name, Shape.line([(x, 0), (x, -6)]), head) for name, x, head in (("A", 0, 3.0), ("B", 100, 2.9))]
    model = add_features(
        Model(grid, [1.0, 1, 1, 9, 9, 9], confined_layers=[5], recharge=np.linspace(0, 1e-5, 20)[None]), ends
    )
    check, finer = checked(model, tmp_path), read_model(tmp_path / "finer.phreatic").model
    assert finer.k[:, 0, 7].tolist() == [1] * 6 + [9] * 6 and finer.confined_layers == (10, 11)
    assert check.largest < 0.003 and not check.warnings
    assert check.flow_change == pytest.approx(1 / 19)  # The fixed heads' cells, which take no recharge, have shrunk.


def test_a_check_that_would_not_fit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 500)
    with pytest.raises(InputError, match="1,152 cells"):
        checked(valley(Grid(8, 12, 50.0, 50.0)), tmp_path)
