"""Streams and lakes in the solver: closed forms, conservation, Newton's matrix, and harsh models."""

import math

import numpy as np
import pytest
from routed_models import chain, random_routed, routed
from scipy.optimize import brentq

from phreatic.core import Boundary, Grid, InputError, Model, Schedule, Series, read_model, solve_flow
from phreatic.core.flow._replay import Replay
from phreatic.core.flow._simulation import Simulation
from phreatic.core.model.surface_water import Rates

AREA = 2500.0


def strip(columns=6, head=None, **changes):
    """With a `head`, the aquifer is held there all but exactly."""
    cells = [(0, 0, column) for column in range(columns)]
    held = [] if head is None else [Boundary("general_heads", cells, head, 1e9)]
    return Model(Grid(1, columns, 50.0, 50.0), 10.0, 30.0, 0.0, boundaries=held, **changes), cells


def states(model):
    return [
        (state.surface_water, {term: flow.copy() for term, flow in state.flows.items()})
        for state in Simulation(model).states()
    ]


def depth(flow):
    return (flow / 86400 * 0.035 / (2 * math.sqrt(1e-3))) ** 0.6


def test_a_perched_stream_loses_by_its_depth_until_it_is_dry():
    model, cells = strip(head=5.0)
    stream = {"cells": cells, "top": 20.0, "conductance": 400.0, "inflow": [800, 0, 0, 0, 0, 50]}
    ((water, flows),) = states(routed(model, stream, links=chain(0, 6)))
    entering, expected = 800.0, []
    for _ in range(3):
        expected.append(brentq(lambda loss, q=entering: 400 * (0.5 + depth(q - loss / 2)) - loss, 0, entering))
        entering -= expected[-1]
    assert flows["streams"] == pytest.approx([*expected, entering, 0, 50]) and not water.nodes.outflow[3:].any()


def test_a_stream_alone_drains_a_steady_aquifer_from_a_dry_start():
    model, cells = strip(recharge=1e-3)
    model = routed(model, {"cells": cells[3:], "top": [20.0, 15.0, 14.0], "conductance": 30.0}, links=chain(0, 3))
    ((water, flows),) = states(model)
    assert water.nodes.outflow[[0, 2]] == pytest.approx([0, 6 * AREA * 1e-3]) and flows["streams"][0] == 0
    assert water.nodes.stage[2] == pytest.approx(14 + depth(water.nodes.outflow[1:].mean()))


@pytest.mark.parametrize(("inflow", "expected"), [(1000, [300, 175, 525]), (200, [200, 0, 0])])
def test_a_diversion_takes_its_rate_first_and_the_rest_is_shared(inflow, expected):
    model, cells = strip(4, head=5.0)
    links = [(0, 2, 0.25), (0, 1, 0, 300), (0, 3, 0.75)]
    ((water, _),) = states(routed(model, {"cells": cells, "top": 20.0, "inflow": [inflow, 0, 0, 0]}, links=links))
    assert water.nodes.outflow[1:] == pytest.approx(expected)


def test_a_weir_and_a_leaky_bed_share_a_lake_s_inflow():
    model, cells = strip(head=18.0)
    lake = {
        "cells": cells,
        "top": 15.0,
        "conductance": 20.0,
        "inflow": 5000.0,
        "crest": 20.0,
        "weir": 0.5,
        "evaporation": 4e-3,
    }
    ((water, _),) = states(routed(model, lake=lake))

    def gain(stage):
        weir = 2 / 3 * 0.61 * 0.5 * math.sqrt(2 * 9.80665) * (stage - 20) ** 1.5 * 86400
        return 5000 - 6 * AREA * 4e-3 - 120 * (stage - 18) - weir

    assert water.nodes.stage == pytest.approx([brentq(gain, 20, 22)])


@pytest.mark.parametrize(("centred", "order"), [(False, 1), (True, 2)])
def test_a_lake_falls_exponentially_at_the_order_of_the_scheme(centred, order):
    def error(steps):
        model, cells = strip(head=18.0, schedule=Schedule(100.0, steps, crank_nicolson=centred))
        flow = solve_flow(routed(model, lake={"cells": cells, "top": 15.0, "conductance": 25.0, "stage": 20.0}))
        return abs(flow._lake_stages[-1, 0] - 18 - 2 * math.exp(-1))

    assert math.log2(error(20) / error(40)) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("centred", [False, True])
def test_a_lake_dries_and_fills_and_its_dry_bed_takes_the_recharge(centred, tmp_path):
    series, schedule = [Series("Inflow", [0, 200], [-50.0, 900.0])], Schedule(300.0, 30, crank_nicolson=centred)
    model, cells = strip(head=5.0, recharge=1e-3, series=series, schedule=schedule)
    lake = {"cells": cells, "top": 15.0 + 0.2 * np.arange(6), "conductance": 100.0, "stage": 16.5, "evaporation": 3e-3}
    model = routed(model, lake={**lake, "inflow": Rates(np.zeros(1), np.array([0]))})
    found = states(model)
    volume, gain, area = (
        np.array([getattr(water.nodes, name)[0] for water, _ in found]) for name in ("volume", "gain", "area")
    )
    assert (
        volume[19] < 1e-6 * volume[0]
        and volume[-1] > volume[0] / 2
        and np.diff(volume) == pytest.approx(10 * gain[1:], abs=1e-6)
    )
    assert [flows["recharge"].sum() for _, flows in found] == pytest.approx(1e-3 * (6 * AREA - area))
    solve_flow(model, path=tmp_path / "lake.phreatic")
    replay = Replay(read_model(tmp_path / "lake.phreatic"))
    for step in (0, 3, 19, 25):
        assert replay.state(step).flows["lakes"] == pytest.approx(found[step][1]["lakes"])


@pytest.mark.parametrize("conductance", [0.0, 20.0])
def test_a_closed_lake_that_only_gains_is_refused(conductance):
    model, cells = strip(head=None if conductance else 5.0)
    with pytest.raises(InputError, match="at x 25, y -25 has no steady level"):
        solve_flow(routed(model, lake={"cells": cells, "top": 15.0, "conductance": conductance, "precipitation": 1e-3}))


def test_a_lined_lake_that_nothing_feeds_is_dry():
    model, cells = strip(head=5.0)
    ((water, _),) = states(routed(model, lake={"cells": cells[:2], "top": 20.0}))
    assert water.nodes.volume[0] == 0


def test_a_centred_step_does_not_take_a_lake_below_its_weir():
    model, cells = strip(head=5.0, schedule=Schedule(20.0, 10, crank_nicolson=True))
    lake = {"cells": cells, "top": 20.0, "stage": 22.0, "crest": 21.0, "weir": 5, "inflow": 100}
    stages = [water.nodes.stage[0] for water, _ in states(routed(model, lake=lake))]
    over_the_crest = (100 / 86400 / (2 / 3 * 0.61 * 5 * math.sqrt(2 * 9.80665))) ** (2 / 3)
    assert min(stages) > 21 and stages[-1] == pytest.approx(21 + over_the_crest, abs=1e-4)


def test_evaporation_from_a_lake_can_be_the_only_outlet():
    model, cells = strip(recharge=1e-3)
    lake = {"cells": cells[:3], "top": [15.0, 15.5, 16.0], "conductance": 50.0, "evaporation": 2.5e-3}
    ((water, _),) = states(routed(model, lake=lake))
    assert water.nodes.area == pytest.approx([6 * AREA / 3.5])


@pytest.mark.parametrize("seed", range(6))
def test_newton_s_matrix_is_the_derivative_of_the_balance(seed):
    simulation = Simulation(random_routed(seed, size=12, decades=1, transient=seed % 2 == 1))
    head = list(simulation.states())[-1].head
    equations, solver = simulation.equations, simulation.newton.solver
    change, product = np.random.default_rng(seed).normal(0, 1e-6, len(head)), np.zeros(len(head))
    change[equations.fixed_cells] = 0.0
    equations.evaluate(head)
    equations.linearise()
    solver.update(equations.cross_matrix, equations.coupling)
    solver.multiply(change, product)
    before, of_cells = equations.residual.copy(), np.zeros(len(head))
    equations.coupling.subtract(change, of_cells)
    equations.evaluate(head + change)
    beds = np.unique(simulation.builder.waterways.beds.cells)
    assert (
        abs(before - equations.residual - product)[beds].sum()
        <= 0.01 * abs(of_cells).sum() + 1e-5 * abs(product[beds]).sum()
    )


@pytest.mark.parametrize("seed", range(24))
def test_harsh_models_converge_and_surface_water_is_conserved(seed):
    model = random_routed(seed, transient=seed % 3 == 0)
    simulation = Simulation(model)
    for state in simulation.states():
        (nodes, beds, supply), reaches = state.surface_water, simulation.builder.waterways.reaches
        rain = (supply.precipitation - supply.evaporation) * nodes.area[reaches:]
        leaving = nodes.outflow.sum() - beds.link_flow.sum() + beds.exchange.sum() + nodes.gain.sum()
        assert nodes.supplied.sum() + rain.sum() == pytest.approx(leaving, abs=1e-9 * abs(beds.exchange).sum() + 1e-6)
        assert nodes.outflow.min() >= 0
    assert abs(simulation.result().balance_error) < 1e-3


def test_leaky_lakes_do_not_stall_the_linear_solver():
    def iterations(conductance):
        rows, columns = np.indices((120, 120))
        under = (rows % 30 >= 10) & (rows % 30 < 20) & (columns % 30 >= 10) & (columns % 30 < 20)
        sea = Boundary("fixed_heads", [(0, row, 0) for row in range(120)], 20.0)
        model = Model(Grid(120, 120, 50.0, 50.0), 10.0, 0.0, -20.0, recharge=1e-4, unconfined=False, boundaries=[sea])
        lake = {"cells": np.argwhere(under[None]), "feature": (rows // 30 * 4 + columns // 30)[under], "top": 5.0}
        flow = solve_flow(routed(model, lake={**lake, "conductance": conductance}))
        return flow.convergence.linear_iterations

    assert iterations(1e5) < 100  # Over 500 if the preconditioner does not see that each lake rises with its cells.
