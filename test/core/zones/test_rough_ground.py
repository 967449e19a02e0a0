"""Zones where paths turn back over their own ground, and where a well's cell is nearly dry."""

import math

import numpy as np
import pytest
from outlines import holds, lattice_round, zones_of
from random_models import random_model

from phreatic.core import FixedHead, Grid, InputError, Model, Shape, Well, read_model, solve_flow
from phreatic.core.tracking._model_field import ModelField
from phreatic.core.zones import _canvas, _delineation, _painting
from phreatic.core.zones._delineation import Delineation
from phreatic.core.zones._sweep import _lace
from phreatic.core.zones.masks import unpacked


def test_two_paths_that_turn_back_together_are_laced():
    random = np.random.default_rng(0)

    def hairpin():
        way = np.unique(np.append(0, np.cumsum(random.uniform(3.2, 8.8, 70))).clip(max=200))
        return np.stack([105 - abs(100 - way), np.full(len(way), 5.0)], axis=1)

    mask = np.zeros((10, 110), np.uint8)
    assert all(_lace(mask, hairpin(), hairpin(), 16.0, False) for _ in range(100))
    assert not _lace(mask, hairpin(), hairpin()[:20].copy(), 16.0, False)


def test_a_nearly_dry_well_that_is_fed_from_below_has_the_catchment_of_all_its_water(tmp_path):
    """Its cell holds under two millimetres, and 90 % of the water enters through the bottom."""
    model = random_model(5, 14)
    solve_flow(model, path=tmp_path / "model.phreatic")
    flow = ModelField(read_model(tmp_path / "model.phreatic"))
    name = next(one for one in model.boundaries if one.kind == "wells").names[1]
    (well,) = Delineation(flow, [name]).masks([math.inf], supply=True)
    (zone,) = well.zones
    area = unpacked(zone.grid, zone.packed).sum() * zone.grid.cell_width**2
    assert well.supply["recharge"] > 0.6
    assert area == pytest.approx(well.supply["recharge"] / np.max(model.recharge), rel=0.01)
    assert "unfinished" not in zone.doubts and zone.check.added < 0.02 * area


def test_water_from_between_the_rings_is_found_before_the_check(tmp_path, monkeypatch):
    """The screen is swept only from its top, while the water from its middle comes farthest."""
    monkeypatch.setattr(_painting.Painter, "_rings", lambda *_: _painting._Rings(np.zeros(1, int), np.zeros(1)))
    aquifer = Model(Grid(15, 15, 50.0, 50.0), 20.0, 100.0, 0.0, unconfined=False)
    rim = FixedHead("Rim", Shape.line([(25, -25), (725, -25), (725, -725), (25, -725), (25, -25)]), 120.0)
    found = zones_of(tmp_path, aquifer, [rim, Well("W", Shape.point(380, -370), 200.0, 52.0, 48.0)], [50])
    assert 1 < found.zones[0].area / (np.pi * (3 * 200 * 50 / np.pi) ** (2 / 3)) < 1.08
    assert found.wells[0].checks[0].added < 0.01 * found.zones[0].area


def test_a_well_in_the_cell_of_a_short_fixed_head_is_refused_with_the_cure(tmp_path):
    features = [FixedHead("River", Shape.line([(10, 0), (10, -250)]), 30.0), Well("W", Shape.point(45, -120), 100.0)]
    with pytest.raises(InputError, match="Use a river in place of the fixed head"):
        zones_of(tmp_path, Model(Grid(5, 5, 50.0, 50.0), 20.0, 20.0, 0.0), features, [50])


def test_a_zone_that_runs_out_of_work_is_still_whole_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(_canvas, "_MOST_VERTICES", 0)
    monkeypatch.setattr(_canvas, "_FEWEST_PATHS", 2)
    aquifer = Model(Grid(15, 20, 50.0, 50.0), 20.0, 20.0, 0.0, recharge=1e-3, unconfined=False)
    lake = FixedHead("Lake", Shape.line([(25, 0), (25, -750)]), 30.0)
    found = zones_of(tmp_path, aquifer, [lake, Well("W", Shape.point(410, -390), 100.0)], [math.inf])
    assert found.zones[0].area == pytest.approx(1.02 * 100 / 1e-3, rel=0.02)
    assert any("so intricate" in text for text in found.warnings)


def test_a_surface_zone_that_is_drawn_coarsely_lies_within_its_zone(tmp_path, monkeypatch):
    def speckled(canvas, _):
        found = np.zeros(canvas.mask.shape, bool)
        found[::20, ::20] = canvas.mask[::20, ::20]
        return found

    monkeypatch.setattr(_delineation, "at_surface", speckled)
    lake = FixedHead("Lake", Shape.line([(25, 0), (25, -750)]), 30.0)
    features = [lake, Well("W", Shape.point(410, -390), 100.0)]
    found = zones_of(tmp_path, Model(Grid(15, 20, 50.0, 50.0), 20.0, 20.0, 0.0), features, [50], surface_zones=True)
    points = lattice_round(found.zones[0])
    at_surface = holds(found.surface_zones[0], points)
    assert at_surface.any() and holds(found.zones[0], points)[at_surface].all()
