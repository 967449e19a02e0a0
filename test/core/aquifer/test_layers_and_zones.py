"""Layers that are confined or absent, and zones that change nothing."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import (
    FixedHead,
    Grid,
    InputError,
    Layer,
    PropertyZone,
    Shape,
    add_features,
    build_aquifer,
    solve_flow,
)
from phreatic.core.model.geometry import geometry_of

GRID = Grid(2, 10, 10.0, 10.0)
SECTION = Grid(4, 3, 10.0, 5.0, north=20.0, section=True)
WINDOW = np.tile(np.isin(np.arange(10), (4, 5)), (2, 1))


def without(value):
    return np.where(WINDOW, np.nan, value)


def strip(west, east):
    return Shape.polygon([(west, 0), (east, 0), (east, -20), (west, -20)])


def solved(model, west, east, layer="all"):
    ends = [FixedHead(str(x), Shape.line([(x, 0), (x, -20)]), head, layer=layer) for x, head in ((5, west), (95, east))]
    return solve_flow(add_features(model, ends))


@pytest.mark.parametrize(
    ("unconfined", "first", "second", "convertible"),
    [
        (True, None, True, [1, 1, 0, 0]),
        (False, False, None, [1, 1, 0, 0]),
        (True, True, None, [0, 0, 1, 1]),
        (True, True, True, [0, 0, 0, 0]),
        (False, False, False, [1, 1, 1, 1]),
    ],
)
@pytest.mark.parametrize(("grid", "sublayers"), [(GRID, 2), (SECTION, 1)])
def test_a_layer_overrides_the_models_kind(grid, sublayers, unconfined, first, second, convertible):
    layers = [Layer(thickness=10.0, k=1.0, sublayers=sublayers, confined=one) for one in (first, second)]
    model = build_aquifer(grid, 20.0, layers, unconfined=unconfined)
    assert geometry_of(model).convertible.ravel().tolist() == convertible
    assert model.unconfined == any(convertible)


def test_a_confined_layer_keeps_its_transmissivity_and_is_warned_of_as_such():
    layers = [Layer(bottom=10.0, k=1.0, kv=1e-9), Layer(bottom=0.0, k=2.0, kv=1e-9, confined=True)]
    flow = solved(build_aquifer(GRID, 20.0, layers), 8.0, -1.0, layer=1)
    assert flow.head[1, 0] == pytest.approx(np.linspace(8, -1, 10), abs=1e-4)
    assert any("2 cells" in text and "bottom of a confined layer" in text for text in flow.warnings)


def test_a_head_above_a_confined_top_layer_is_not_odd():
    layers = [Layer(bottom=10.0, k=1.0, confined=True), Layer(bottom=0.0, k=2.0)]
    assert not solved(build_aquifer(GRID, 20.0, layers), 31.0, 30.0).warnings


def test_only_unconfined_cells_are_said_to_start_dry():
    layers = [Layer(bottom=10.0, k=1.0, initial_head=without(15.0)), Layer(bottom=0.0, k=2.0, confined=True)]
    assert "missing in 4 active cells" in build_aquifer(GRID, 20.0, layers).warnings[0]


def test_confined_is_no_text():
    with pytest.raises(InputError, match="True, False or None"):
        build_aquifer(GRID, 20.0, [Layer(bottom=0.0, k=1.0, confined="no")])


@pytest.mark.parametrize("absent", [(0,), (1,), (3,), (0, 1), (1, 2), (0, 2, 3)])
@pytest.mark.parametrize("level", ["bottom", "thickness"])
@pytest.mark.parametrize("k", [3.0, without(3.0)])
def test_a_layer_that_is_nodata_is_the_same_as_one_with_no_thickness(absent, level, k):
    def built(gap):
        layers = []
        for number in range(4):
            value = 5.0 if level == "thickness" else 15.0 - 5 * number
            if number in absent:
                layers.append(Layer(**{level: np.where(WINDOW, gap, value)}, k=k, sublayers=2))
            else:
                layers.append(Layer(**{level: value}, k=1.0 + number))
        return build_aquifer(GRID, 20.0, layers, unconfined=False, recharge=1e-2)

    model, pinched = built(np.nan), built(0.0 if level == "thickness" else 99.0)
    np.testing.assert_array_equal(model.bottom, pinched.bottom)
    np.testing.assert_array_equal(model.k, pinched.k)
    assert [text[:38] for text in model.warnings] == [
        f"Layer {one + 1} has no bottom or thickness in " for one in absent
    ]


def test_a_hole_in_all_layers_stays_one():
    model = build_aquifer(GRID, 20.0, [Layer(bottom=without(10.0), k=1.0), Layer(thickness=5.0, k=without(1.0))])
    geometry = geometry_of(model)
    assert (geometry.active == ~WINDOW).all() and not geometry.pinched.any() and not model.warnings


def test_a_layer_with_a_thickness_but_no_k_is_inactive_above_an_active_one():
    geometry = geometry_of(build_aquifer(GRID, 20.0, [Layer(bottom=10.0, k=without(1.0)), Layer(bottom=0.0, k=1.0)]))
    assert geometry.active[:, 0, 4].tolist() == [False, True] and geometry.top[1, 0, 4] == 10


def test_an_aquifer_that_is_left_with_no_top_is_named():
    model = build_aquifer(GRID, without(20.0), [Layer(bottom=without(10.0), k=1.0), Layer(bottom=0.0, k=1.0)])
    assert "Layer 2 has a bottom and a K but no top in 4 cells" in model.warnings[0]


IDLE = [
    (PropertyZone("Z", strip(11, 14), k=2.0), "no cell's centre"),
    (PropertyZone("Z", strip(60, 80), k=2.0), "later zones cover"),
    (PropertyZone("Z", strip(90, 100), k=2.0), "only in inactive cells"),
    (PropertyZone("Z", strip(40, 60), k=2.0, layer=0), "its layer is absent"),
    (PropertyZone("Z", strip(0, 20)), "no value in any field"),
    (PropertyZone("Z", strip(0, 20), recharge=1e-3, layer=1), "highest active cells"),
    (PropertyZone("Z", strip(60, 80), k=2.0, porosity=0.1), None),
    (PropertyZone("Z", strip(50, 80), k=2.0), None),
    (PropertyZone("Z", strip(40, 60), recharge=1e-3, layer=1), None),
]
WITH_A_WINDOW = [Layer(bottom=without(10.0), k=1.0), Layer(bottom=0.0, k=1.0)]
LATER = [PropertyZone("A", strip(60, 70), k=5.0), PropertyZone("B", strip(70, 80), k=6.0)]


@pytest.mark.parametrize(("zone", "cause"), IDLE)
def test_a_zone_that_changes_no_cell_is_named_with_the_cause(zone, cause):
    built = build_aquifer(GRID, 20.0, WITH_A_WINDOW, [zone, *LATER], strip(0, 90))
    added = add_features(build_aquifer(GRID, 20.0, WITH_A_WINDOW, domain=strip(0, 90)), [zone, *LATER])
    for model in (built, added):
        said = [text for text in model.warnings if "`zones`" in text]
        assert [cause in text and "'Z'" in text for text in said] == ([True] if cause else [])


def test_a_zone_that_pinches_its_layer_out_has_an_effect_unless_a_later_one_undoes_it():
    zone = PropertyZone("Z", strip(0, 20), thickness=0.0, layer=0)
    later = dataclasses.replace(zone, name="Later", thickness=None, bottom=5.0)
    assert "'Z'" not in str(build_aquifer(GRID, 20.0, WITH_A_WINDOW, [zone]).warnings)
    assert "later zones cover all of 'Z'" in " ".join(build_aquifer(GRID, 20.0, WITH_A_WINDOW, [zone, later]).warnings)
