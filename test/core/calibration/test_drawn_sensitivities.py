"""Sensitivities against finite differences, where features follow the water and points have screens."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import (
    Barriers,
    FixedHead,
    GeneralHead,
    Grid,
    Model,
    ObservationPoint,
    River,
    Schedule,
    Series,
    Shape,
    Well,
    add_features,
    solve_flow,
)
from phreatic.core.calibration._factors import Factors
from phreatic.core.calibration._forward import ForwardModel
from phreatic.core.calibration.groups import ParameterValues
from phreatic.core.log import Messages
from phreatic.core.model.calibrated import Group, PlacedMeasurements, PlacedPilots
from phreatic.core.model.formulation import Formulation
from phreatic.core.model.grid import turned, with_sizes
from phreatic.core.model.time import StressPeriod
from phreatic.core.placement.points import place_points

MONTH = Schedule(30.0, 6)
PERIODS = Schedule(30.0, 6, _periods=tuple(StressPeriod(10.0, 2, 1.0, steady) for steady in (False, True, False)))
SITES = {
    "steady": {},
    "confined": {"unconfined": False, "anisotropy": [1.0, 0.5, 0.2], "kv": None},
    "transient": {"schedule": MONTH},
    "centred from the mean": {"schedule": Schedule(30.0, 6, crank_nicolson=True, start="mean")},
    "one layer confined": {"schedule": MONTH, "confined_layers": [2], "initial_head": 24.5},
    "graded and turned": {"anisotropy": [1.0, 0.5, 0.2], "anisotropy_angle": 70.0},
    "graded, turned and transient": {"schedule": MONTH},
    "cut back": {},
    "continued": {},
    "stacked": {"schedule": MONTH, "k": [6.0, 0.4, 0.5], "layer_groups": [0, 0, 1]},
    "perched": {"perched": True, "k": [3.0, 0.01, 9.0], "kv": [0.3, 2e-4, 1.0]},
    "perched and centred": {
        "perched": True, "k": [3.0, 0.01, 9.0], "kv": [0.3, 2e-3, 1.0], "initial_head": [24.0, 17.0, 6.0],
        "schedule": Schedule(30.0, 6, crank_nicolson=True),
    },
    "perched, and draining by gravity": {
        "perched": True, "k": [3.0, 0.01, 9.0], "kv": [0.3, 4e-3, 1.0], "initial_head": [14.0, 14.0, 6.0], "sy": 0.3,
        "schedule": Schedule(30.0, 6, crank_nicolson=True),
    },
    "standard, with a wall": {
        "schedule": PERIODS, "_formulation": Formulation("standard", ("harmonic", "logarithmic", "amt-lmk")),
    },
    "standard, perched and dewatered": {
        "perched": True, "k": [9.0, 3.0, 9.0], "kv": [2e-3, 2e-3, 1.0], "schedule": MONTH,
        "initial_head": [29.0, 17.0, 9.0], "sy": 0.3,
        "_formulation": Formulation("standard", ("arithmetic",) * 3, ss_when_confined=True, vertical="dewatered"),
    },
    "standard, with cells out": {
        "schedule": MONTH, "initial_head": np.where(np.arange(11) == 8, 19.0, 24.0) * np.ones((3, 9, 1)),
        "_formulation": Formulation("standard", vertical="both_wet"),
    },
    "NWT, with a wall": {"schedule": PERIODS, "_formulation": Formulation("nwt")},
}  # fmt: skip


def grid_of(kind):
    if "graded" not in kind:
        return Grid(9, 11, 30.0, 24.0)
    widths, heights = [60, 35, 9, 3, 12, 30, 45, 6, 20, 40, 70], [45, 25, 12, 2, 10, 30, 14, 28, 50]
    return with_sizes(Grid(1, 1, 1, 1, angle=25.0), widths, heights)


def on(grid, drawn):
    """A feature or a point, turned with the grid."""
    parts = tuple(np.column_stack([turned(grid, part), part[:, 2:]]) for part in drawn.shape.parts)
    return dataclasses.replace(drawn, shape=Shape(drawn.shape.dimension, parts))


def site(kind):
    settings = {"k": [6.0, 2.0, 9.0], "kv": [0.5, 0.02, 1.0], "recharge": 1e-3, "ss": 1e-3, **SITES[kind]}
    zones = np.broadcast_to(np.arange(3)[:, None, None], (3, 9, 11))
    model = Model(
        grid_of(kind), top=30.0, bottom=[20.0, 12.0, 0.0], zones=zones, zone_names=["a", "b", "c"], **settings
    )
    lowest = model.layer_groups[-1]
    is_perched, more = "perched" in kind, 40 if kind == "cut back" else 1
    east, box = Shape.line([(329, 0), (329, -216)]), Shape.polygon([(60, -48), (240, -48), (240, -168), (60, -168)])
    features = [
        FixedHead("Lake", east, 7.0 if is_perched else 24.0, layer=lowest),
        River(
            "Brook",
            Shape.line([(10, 0), (20, -216)]),
            bed=10.0,
            conductance=0.3,
            series=Series("stage", [0, 12], [25.0, 18.0]),
        ),
        River("Canal", Shape.line([(0, -5), (300, -9)]), 25.0, bed=1.0, conductance=0.1, layer="all"),
        GeneralHead("Leak", box, 23.0, conductance=1e-4, layer=lowest),
        Well("Shared", Shape.point(101, -79), series=Series("rate", [0, 10], [100.0 * more, 220.0])),
        Well("Open", Shape.point(168, -133), 60.0 * more, radius=0.2, screen_top=28.0, screen_bottom=6.0),
        Well("Idle", Shape.point(222, -55), 0.0, radius=0.1),
        Well("Shallow", Shape.point(130, -180), 10.0 * more, layer=0),
    ]
    if "wall" in kind:
        model = dataclasses.replace(model, barriers=Barriers([(0, row, 4) for row in range(7)], 2, 30.0))
    model = add_features(model, [on(model.grid, one) for one in features])
    if kind == "continued":
        return dataclasses.replace(model, schedule=MONTH, initial_head=solve_flow(model).head)
    return model


@pytest.mark.parametrize("kind", SITES)
def test_sensitivities_match_finite_differences(kind):
    model = site(kind)
    points = [
        ObservationPoint("beside", Shape.point(104, -83), layer=model.layer_groups[-1]),
        ObservationPoint("long", Shape.point(160, -128), screen_top=29.0, screen_bottom=9.0),
        ObservationPoint("top", Shape.point(215, -60)),
        ObservationPoint("shallow", Shape.point(137, -171), layer=0),
    ]
    times = [0.0, 4.0, 15.0, 30.0] if model.schedule else [0.0]
    index, when = np.repeat(np.arange(6), len(times)), np.tile(times, 6)
    places = place_points(model, [on(model.grid, one) for one in points], Messages())[0]
    where = PlacedMeasurements(places, (("Brook",), ("Canal",)), index, when, 0 * when, 1 + 0 * when)
    names = [
        "k",
        "recharge",
        "river_cond",
        *(["kv"] if model.kv is not None else []),
        *(["ss", "sy"] if model.schedule else []),
    ]
    groups = [group for name in names for group in ParameterValues(model, name).divided("zones")]
    groups += [Group("pumping", "all"), dataclasses.replace(Group("pumping", "a"), zone=0)]
    factors = Factors(model, groups, PlacedPilots(np.array([(90.0, -70), (200, -150)]), np.array([-1, 1]), 80.0))
    logs, readings = (
        np.random.default_rng(0).normal(0, 0.1, factors.count),
        ForwardModel(factors, where, lambda _: None),
    )
    jacobian = readings.jacobian(logs, np.full(factors.count, 1e-8))
    for number, step in enumerate(1e-3 * np.eye(factors.count)):
        expected = (readings.at(logs + step).computed - readings.at(logs - step).computed) / 2e-3
        for rows in (where.of_heads, ~where.of_heads):
            slack = 3e-3 * abs(expected[rows]).max() + 1e-5 * abs(jacobian[rows]).max()
            assert jacobian[rows, number] == pytest.approx(expected[rows], abs=slack), number
