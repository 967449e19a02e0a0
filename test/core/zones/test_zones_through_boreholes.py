"""Zones of wells that follow the water, and of water that passes through another well."""

import numpy as np
import pytest

from phreatic.core import (
    FixedHead,
    Grid,
    Model,
    Schedule,
    Series,
    Shape,
    Well,
    add_features,
    delineate_zones,
    read_model,
    solve_flow,
)

GRID, MIDDLE = Grid(31, 31, 20.0, 20.0), Shape.point(310, -310)
RIM = Shape.line([(10, -10), (610, -10), (610, -610), (10, -610), (10, -10)])


@pytest.fixture
def solve(tmp_path):
    def solve(aquifer, *features):
        solve_flow(add_features(aquifer, features), path=tmp_path / "model.phreatic")
        return read_model(tmp_path / "model.phreatic")

    return solve


@pytest.mark.parametrize("schedule", [None, Schedule(10.0, 2)])
def test_a_zone_includes_what_comes_down_an_idle_well(solve, schedule):
    """The upper aquifer is thin, so the idle well's zone there is far larger than the other's zone below."""
    aquifer = Model(GRID, [200.0, 10.0], 0.0, [-1.0, -41.0], kv=1e-9, unconfined=False, schedule=schedule)
    rims = [FixedHead("Upper", RIM, 14.0, layer=0), FixedHead("Lower", RIM, 10.0, layer=1)]
    wells = [Well("Supply", Shape.point(370, -310), 1000.0, layer=1), Well("Idle", MIDDLE, 0.0, radius=0.1)]
    solved = solve(aquifer, *rims, *wells)
    passed, days = solved.flow.boundary_flows["wells"].max(), np.array([20.0, 70.0])
    found = delineate_zones(solved, days.tolist())
    assert {zone.well for zone in found.zones} == {"Supply"} and "no zone: 'Idle'" in "".join(found.warnings)
    assert "end at the borehole: 'Supply' (70 days)." in "".join(found.warnings)
    # Between a source and a sink 60 m apart, the quickest water takes the straight line.
    x = np.linspace(0.01, 59.99, 5000)
    delay = 60 * np.mean(2 * np.pi * 40 * 0.25 / (passed / x + 1000 / (60 - x)))
    assert found.zones[0].area == pytest.approx(1000 * 20 / (40 * 0.25), rel=0.03)
    last_cell = np.pi * 10**2 * 40 * 0.25 / 1000
    assert 0 < found.zones[1].area * 0.25 / passed - (70 - delay) < last_cell


@pytest.mark.parametrize("radius", [None, 0.1])
@pytest.mark.parametrize(
    "changes",
    [{}, {"confined_layers": [2]}, {"perched": True}, {"schedule": Schedule(1.0, 1, start="mean")}],
    ids=lambda changes: "-".join(changes),
)
def test_a_zone_holds_the_water_that_a_well_through_dry_layers_pumps(solve, radius, changes):
    aquifer = Model(GRID, 500.0, 40.0, [30.0, 10.0, 0.0], **changes)
    solved = solve(aquifer, FixedHead("Rim", RIM, 20.0, layer="all"), Well("W", MIDDLE, 400.0, radius=radius))
    (zone,) = delineate_zones(solved, [50]).zones
    assert zone.area == pytest.approx(400 * 50 / (0.25 * 20), rel=0.03)


@pytest.mark.parametrize(("rates", "volume"), [([800.0, 0.0], 400 * 51), ([0.0, 800.0], 800 * 50)])
def test_before_a_run_that_starts_from_its_means_water_moves_at_the_mean_rate(solve, rates, volume):
    """Unless the run ends at a higher rate, which is then held."""
    aquifer = Model(GRID, 500.0, 20.0, 0.0, unconfined=False, schedule=Schedule(2.0, 2, start="mean"))
    solved = solve(aquifer, FixedHead("Rim", RIM, 30.0), Well("W", MIDDLE, series=Series("on", [0, 1], rates)))
    assert delineate_zones(solved, [50]).zones[0].area == pytest.approx(volume / (0.25 * 20), rel=0.03)


def test_a_well_in_a_fixed_head_is_told_of(solve):
    wells = [Well(name, Shape.point(x, y), 50.0, radius=0.1) for name, x, y in (("In", 10, -210), ("Bank", 12, -310))]
    found = delineate_zones(solve(Model(GRID, 20.0, 20.0, 0.0), FixedHead("Rim", RIM, 30.0), *wells), [50])
    assert "in place of the fixed head: 'In' (50 days)." in "".join(found.warnings)
