"""How far a zone reaches, and what it rests on."""

import numpy as np
import pytest

from phreatic.core import Grid, Model, Shape
from phreatic.core.zones.measures import measure_zones
from phreatic.core.zones.zone import ProtectedWell, ProtectionZones, Zone, ZoneRule


@pytest.mark.parametrize("degrees", [0, 37, 180, 270])
def test_a_circle_that_lies_off_its_well_reaches_its_radius_more_and_less_the_offset(degrees):
    porosity = np.full((40, 40), 0.2)
    porosity[0], porosity[20, 20] = 0.01, 0.3
    model = Model(Grid(40, 40, 10, 10, map_unit=0.5), 1.0, 1.0, 0.0, porosity=porosity)
    ring = 205 - 205j + np.exp(1j * np.radians(degrees)) * (30 + 50 * np.exp(1j * np.radians(np.arange(360))))
    zone = Zone("W", ZoneRule("II", 50), 1.0, Shape.polygon(np.column_stack([ring.real, ring.imag])))
    wells = [ProtectedWell("W", np.array([(x, -205.0)]), (), {"recharge": x, "rivers": 1.0}) for x in (205.0, 210.0)]
    first, namesake = measure_zones(model, ProtectionZones((zone, zone), (), tuple(wells), (), ()))
    assert (first.up_gradient, first.down_gradient) == pytest.approx((40, 10))
    assert (first.rate, namesake.rate, first.porosity) == (206, 211, (0.2, 0.3))
