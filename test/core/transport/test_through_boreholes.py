"""Solutes, particles and salt follow the water through wells with a radius, confined layers and perched water."""

import dataclasses

import numpy as np
import pytest
from random_models import random_model, with_drawn_features

from phreatic.core import (
    FixedHead,
    Grid,
    InputError,
    Model,
    Schedule,
    Shape,
    Solute,
    Well,
    add_features,
    solve_age,
    solve_saltwater,
    solve_transport,
    track_particles,
)

GRID, MIDDLE = Grid(7, 7, 10.0, 10.0), Shape.point(35, -35)
RIM = Shape.line([(5, -5), (65, -5), (65, -65), (5, -65), (5, -5)])


def three_aquifers(pumping):
    """Apart but for a well, which the upper two feed and which feeds the lowest."""
    aquifer = Model(GRID, 5.0, 0.0, [-10.0, -20.0, -30.0], kv=1e-9, unconfined=False)
    rims = [
        FixedHead(f"Rim {n}", RIM, head, layer=n, conc=c) for n, (head, c) in enumerate([(12, 90), (11, 30), (5, 0)])
    ]
    return add_features(aquifer, [*rims, Well("W", MIDDLE, pumping, radius=0.1, conc=10.0)])


@pytest.mark.parametrize("scheme", ["tvd", "upwind", "exponential", "moc"])
@pytest.mark.parametrize("pumping", [0.0, 100.0, -100.0])
def test_a_well_feeds_and_pumps_the_mixture_of_what_enters_it(solve, scheme, pumping):
    solved = solve(three_aquifers(pumping))
    entering = np.append(-solved.flow.boundary_flows["wells"][:2], max(-pumping, 0))
    mixture = entering @ [90, 30, 10] / entering.sum()
    plume = solve_transport(solved, Solute(dispersivity=0.0), 900, scheme=scheme)
    assert plume.conc[2, 3, 2:5] == pytest.approx(mixture, rel=0.01)
    assert [curve.values[-1] for curve in plume.breakthrough] == pytest.approx([mixture] * (pumping > 0), rel=0.01)
    assert abs(plume.balance_error) < (3 if scheme == "moc" else 1e-5)


def test_water_keeps_its_age_through_a_well(solve):
    solved = solve(three_aquifers(0.0))
    age, flows = solve_age(solved, dispersivity=0.0).age[:, 3, 3], solved.flow.boundary_flows["wells"]
    assert age[2] == pytest.approx((-flows[:2] @ age[:2] + 0.25 * 1000) / flows[2], rel=1e-4)


@pytest.mark.parametrize("seed", [0, 3, 4, 5])
@pytest.mark.parametrize("scheme", ["tvd", "upwind"])
def test_mass_is_conserved_with_confined_layers_perched_water_and_moving_levels(solve, seed, scheme):
    model = with_drawn_features(random_model(seed, 6, transient=True, decades=1), seed)
    confined = [model.shape[0] - 1] if seed % 2 else []
    solved = solve(dataclasses.replace(model, schedule=Schedule(20.0, 3), confined_layers=confined, perched=True))
    plume = solve_transport(solved, Solute(initial_conc=5.0), scheme=scheme)
    assert abs(plume.balance_error) < 1e-2 and -1e-6 < np.nanmin(plume.conc) <= np.nanmax(plume.conc) < 5 + 1e-6


def test_what_passes_between_fixed_heads_is_no_part_of_the_mass_budget(solve):
    canal, ditch = (FixedHead(str(x), Shape.line([(x, 0), (x, -70)]), h, conc=2.0) for x, h in ((5, 30), (15, 20)))
    solved = solve(add_features(Model(GRID, 5.0, 10.0, 0.0), [canal, ditch, Well("W", MIDDLE, 50.0)]))
    budget = solve_transport(solved, Solute(initial_conc=2.0), 10).budget
    assert (budget.inflow[-1].sum(), budget.outflow[-1].sum()) == pytest.approx((1000, 1000), rel=1e-4)


@pytest.mark.parametrize(("direction", "layer"), [("forward", 0), ("backward", 2)])
@pytest.mark.parametrize("pumping", [0.0, 3000.0])
def test_a_particle_that_ends_in_a_well_between_layers_is_told_of(solve, direction, layer, pumping):
    found = track_particles(solve(three_aquifers(pumping)), [(22, -33)], direction=direction, layer=layer)
    assert any("between layers: 'W'" in text for text in found.warnings) == (pumping == 0)


def test_a_particle_in_a_confined_layer_keeps_its_elevation_above_the_head(solve):
    aquifer = Model(GRID, 5.0, 30.0, [20.0, 10.0], confined_layers=[1], kv=1e-9)
    features = [FixedHead("Rim", RIM, 5.0, layer=1), Well("W", MIDDLE, 20.0, layer=1)]
    found = track_particles(solve(add_features(aquifer, features)), [(22, -33, 15)])
    assert found.ends[0, 2] == pytest.approx(15, abs=0.01)


def sea(*wells, **more):
    aquifer = Model(GRID, 5.0, 1.0, [-10.0, -20.0, -30.0], **more)
    return add_features(aquifer, [FixedHead("Sea", RIM, 0.0, layer="all", conc=35.0), *wells])


@pytest.mark.parametrize("confined", [[], [1, 2]])
def test_an_idle_well_leaves_still_sea_water_still(solve, confined):
    solved = solve(sea(Well("W", MIDDLE, 0.0, radius=0.1), confined_layers=confined))
    found = solve_saltwater(solved, Solute(initial_conc=35.0), 1.0)
    assert abs(found.flow.boundary_flows["wells"]).max() < 1e-3 and abs(found.flow.head).max() < 1e-4


@pytest.mark.parametrize("radius", [None, 0.1])
def test_a_well_in_sea_water_shares_its_rate_as_in_fresh_water(solve, radius):
    solved = solve(sea(Well("W", MIDDLE, 300.0, radius=radius)))
    found = solve_saltwater(solved, Solute(initial_conc=35.0), 1.0)
    assert found.flow.boundary_flows["wells"] == pytest.approx(solved.flow.boundary_flows["wells"], rel=0.01)
    assert not any("cut back" in text for text in found.warnings)


def test_perched_water_is_refused_with_density(solve):
    with pytest.raises(InputError, match="perched"):
        solve_saltwater(solve(sea(perched=True)), Solute(), 1.0)
