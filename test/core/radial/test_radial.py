"""One well on rings, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special

from phreatic.core import InputError, Units
from phreatic.core.radial._rings import Borehole, RadialFlow


def borehole(thickness=(20,), k=(10,), head=(10,), screened=(1,), **more):
    layers = {"thickness": thickness, "k": k, "kv": k, "porosity": [0.25] * len(k), "head": head, "screened": screened}
    usual = {"top": 0.0, "pumping": 800.0, "well_radius": 0.1, "model_radius": 300.0, "recharge": 0.0}
    arrays = {name: np.array(values, float) for name, values in layers.items()}
    return Borehole(**{"name": "W", **usual, **arrays, "rings": 300, "sublayers": 60, "units": Units(), **more})


@pytest.mark.parametrize("pumping", [800.0, -800.0])
def test_thiem_and_the_cylinder_of_pumped_water(pumping):
    flow = RadialFlow(borehole(pumping=pumping)).solve()
    assert flow.well_head == pytest.approx(10 - pumping / (2 * np.pi * 200) * math.log(3000), abs=1e-4)
    isochrone = flow.isochrone(50)
    assert isochrone["reach"] == pytest.approx([math.sqrt(800 * 50 / (5 * np.pi) + 0.01)], rel=1e-5)
    assert not isochrone["cut_off"]
    assert flow.isochrone(5000)["cut_off"]
    towards, away = flow.travel_times(np.array([[100.0, -7.0]]))[:: int(math.copysign(1, pumping))]
    assert (towards["fates"], away["fates"]) == (["well"], ["outer radius"])
    assert [*towards["days"], *away["days"]] == pytest.approx(
        5 * np.pi / 800 * np.array([100**2, 300**2 - 100**2]), rel=1e-4
    )


def test_dupuit_is_exact_for_the_level_in_the_well_below_a_seepage_face():
    flow = RadialFlow(borehole(head=[-1])).solve()
    assert flow.well_head + 20 == pytest.approx(math.sqrt(19**2 - 800 / (10 * np.pi) * math.log(3000)), abs=0.05)
    assert flow.water_table()[0] > flow.well_head + 1
    assert abs(flow.balance_error) < 1e-3


def test_de_glees_leaky_aquifer():
    flow = RadialFlow(borehole([20, 2, 20], [1e5, 0.01, 10], [20] * 3, [0, 0, 1], model_radius=3000.0)).solve()
    assert 20 - flow.well_head == pytest.approx(
        800 / (400 * np.pi) * special.k0(0.1 / math.sqrt(200 * 200.67)), rel=0.005
    )


def test_a_catchment_fed_by_recharge():
    flow = RadialFlow(borehole(recharge=2e-3, model_radius=1000.0)).solve()
    assert flow.isochrone(math.inf)["reach"] == pytest.approx([math.sqrt(800 / (np.pi * 2e-3))], rel=1e-3)
    fill = 1 - math.exp(-2e-3 * 1000 / 5)
    assert flow.isochrone(1000)["reach"] == pytest.approx([math.sqrt(800 * fill / (np.pi * 2e-3))], rel=0.01)


def test_two_screens_share_one_level_and_pass_water_between_them():
    flow = RadialFlow(borehole([10, 5, 10], [10, 1e-9, 30], [14, 12, 10], [1, 0, 1], pumping=100.0)).solve()
    resistance = math.log(3000) / (2 * np.pi * 400)
    assert flow.well_head == pytest.approx(11 - 100 * resistance, abs=1e-3)
    assert flow.isochrone(50)["reach"][2] == 0


def test_a_rate_that_empties_the_well_is_refused():
    with pytest.raises(InputError, match=r"empties the well 'W'.* at 14\d\d"):
        RadialFlow(borehole(head=[-1], pumping=5000.0)).solve()


@pytest.mark.parametrize("seed", range(8))
def test_random_logs_converge_and_balance(seed):
    rng = np.random.default_rng(seed)
    k, screened = 10 ** rng.uniform(-4, 2, 12), rng.random(12) < 0.3
    k[-2], screened[-2] = 20, True
    well = borehole(rng.uniform(0.5, 6, 12), k, -3 + rng.normal(size=12), screened, pumping=100.0, recharge=3e-4)
    flow = RadialFlow(well).solve()
    assert abs(flow.balance_error) < 0.01
    assert flow.inflow.sum() == pytest.approx(100, rel=1e-4)
    assert (flow.isochrone(50)["reach"] <= flow.isochrone(400)["reach"] + 0.5).all()
