"""One well on rings, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special

from phreatic.core import Borehole, BoreholeLayer, InputError, Shape, solve_radial_flow
from phreatic.core.zones.zone import ZoneRule


def borehole(thickness=(20,), k=(10,), head=(10,), screened=(1,), **more):
    layers = [
        BoreholeLayer(f"L{number}", thickness[number], own, own, 0.25, head[number], screened[number])
        for number, own in enumerate(k)
    ]
    return Borehole(**{"name": "W", "layers": layers, "pumping": 800.0, "model_radius": 300.0, **more})


@pytest.mark.parametrize("pumping", [800.0, -800.0])
def test_thiem_and_the_cylinder_of_pumped_water(pumping):
    flow = solve_radial_flow(borehole(pumping=pumping), [50, 5000], points=[(100.0, -7.0)])
    assert flow.well_head == pytest.approx(10 - pumping / (2 * np.pi * 200) * math.log(3000), abs=1e-4)
    isochrone, late = flow.isochrones
    assert isochrone.reach == pytest.approx([math.sqrt(800 * 50 / (5 * np.pi) + 0.01)], rel=1e-5)
    assert not isochrone.cut_off
    assert late.cut_off and "5000 days reaches the outer radius" in flow.warnings[0]
    assert any("injects" in note for note in flow.notes) == (pumping < 0)
    towards, away = (flow.forward, flow.backward)[:: int(math.copysign(1, pumping))]
    assert (towards.fates, away.fates) == (("well",), ("outer radius",))
    assert [*towards.days, *away.days] == pytest.approx(5 * np.pi / 800 * np.array([100**2, 300**2 - 100**2]), rel=1e-4)


def test_dupuit_is_exact_for_the_level_in_the_well_below_a_seepage_face():
    flow = solve_radial_flow(borehole(head=[-1]))
    assert flow.well_head + 20 == pytest.approx(math.sqrt(19**2 - 800 / (10 * np.pi) * math.log(3000)), abs=0.05)
    assert flow.water_table[0] > flow.well_head + 1
    assert abs(flow.balance_error) < 1e-3


def test_de_glees_leaky_aquifer():
    flow = solve_radial_flow(borehole([20, 2, 20], [1e5, 0.01, 10], [20] * 3, [0, 0, 1], model_radius=3000.0))
    assert 20 - flow.well_head == pytest.approx(
        800 / (400 * np.pi) * special.k0(0.1 / math.sqrt(200 * 200.67)), rel=0.005
    )


def test_a_catchment_fed_by_recharge():
    flow = solve_radial_flow(borehole(recharge=2e-3, model_radius=1000.0), [math.inf, 1000])
    assert flow.isochrones[1].reach == pytest.approx([math.sqrt(800 / (np.pi * 2e-3))], rel=1e-3)
    fill = 1 - math.exp(-2e-3 * 1000 / 5)
    assert flow.isochrones[0].reach == pytest.approx([math.sqrt(800 * fill / (np.pi * 2e-3))], rel=0.01)


def test_two_screens_share_one_level_and_pass_water_between_them():
    flow = solve_radial_flow(borehole([10, 5, 10], [10, 1e-9, 30], [14, 12, 10], [1, 0, 1], pumping=100.0))
    resistance = math.log(3000) / (2 * np.pi * 400)
    assert flow.well_head == pytest.approx(11 - 100 * resistance, abs=1e-3)
    assert flow.isochrones[0].reach[2] == 0
    assert "the other way through the screen in L2" in flow.warnings[-1]


def test_a_rate_that_empties_the_well_is_refused():
    with pytest.raises(InputError, match=r"empties the well 'W'.* at 14\d\d"):
        solve_radial_flow(borehole(head=[-1], pumping=5000.0))


@pytest.mark.parametrize("seed", range(8))
def test_random_logs_converge_and_balance(seed):
    rng = np.random.default_rng(seed)
    k, screened = 10 ** rng.uniform(-4, 2, 12), rng.random(12) < 0.3
    k[-2], screened[-2] = 20, True
    well = borehole(rng.uniform(0.5, 6, 12), k, -3 + rng.normal(size=12), screened, pumping=100.0, recharge=3e-4)
    flow = solve_radial_flow(well, [50, 400])
    assert abs(flow.balance_error) < 0.01
    assert flow.inflows.sum() == pytest.approx(100, rel=1e-4)
    assert (flow.isochrones[0].reach <= flow.isochrones[1].reach + 0.5).all()


def test_zones_are_nested_circles_round_the_well():
    rules = [ZoneRule("outer", 100), ZoneRule("inner", 50, radius=80), ZoneRule("fence", radius=10), 400]
    zones = solve_radial_flow(borehole(shape=Shape.point(500, -300)), rules=rules, rings=40).zones
    assert [zone.name for zone in zones] == ["fence", "inner", "outer", "400 days"]
    assert [zone.area for zone in zones] == pytest.approx([np.pi * 100, np.pi * 6400, np.pi * 6400, 64000], rel=1e-4)
    assert np.hypot(*(zones[1].shape.parts[0][:, :2] - (500, -300)).T) == pytest.approx(80, rel=1e-4)


def test_what_a_log_leaves_out_is_assumed_and_said():
    layers = [
        BoreholeLayer("upper", 10, 1e-4, head=14, screened=True),
        BoreholeLayer("clay", 2, 1e-9),
        BoreholeLayer("lower", 10, 1e-4, head=10),
    ]
    flow = solve_radial_flow(Borehole("W", layers, 1e-3), 1e5, rings=40)
    assert flow.heads[flow.layers == 1, -1] == pytest.approx(12)
    assert flow.zones[0].area == pytest.approx(100 / 2.5, rel=0.02)
    assert "no head" in flow.notes[0]
    assert all(words in " ".join(flow.warnings) for words in ("kv is empty", "0.25", "silt", "metres and days"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"thickness": [-1]}, "'L0' of 'W' has `thickness` -1"),
        ({"k": [None]}, "`k` None"),
        ({"head": ["high"]}, "`head` 'high'"),
        ({"head": [None]}, "needs its undisturbed head"),
        ({"head": [-30]}, "every screen dry"),
        ({"screened": [False]}, "no screen"),
        ({"screened": ["no"]}, "True or False"),
        ({"layers": [BoreholeLayer("sand", 1, 1, porosity=30)]}, "not per cent"),
        ({"layers": []}, "one or more"),
        ({"pumping": 0}, "no `pumping`"),
        ({"top": math.nan}, "`top` nan"),
        ({"well_radius": 200}, "far smaller"),
        ({"shape": (1, 2)}, "one point"),
    ],
)
def test_a_faulty_borehole_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        solve_radial_flow(borehole(**changes))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rings": 5}, "from 10"),
        ({"rings": 10**6}, "past the limit"),
        ({"sublayers": 2.5}, "whole number"),
        ({"points": [(-1, 0)]}, "radius from 0"),
        ({"points": [(1, 2, 3)]}, "rows of"),
    ],
)
def test_faulty_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        solve_radial_flow(borehole(), **options)
