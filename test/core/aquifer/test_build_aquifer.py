"""Building an aquifer from layers, zones and an outline, and what the model keeps of them."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import (
    FixedHead,
    Grid,
    InputError,
    Layer,
    Model,
    PropertyZone,
    Shape,
    Well,
    add_features,
    build_aquifer,
    read_model,
    solve_flow,
)

GRID = Grid(4, 10, 10.0, 10.0)
SECTION = Grid(4, 3, 10.0, 5.0, north=20.0, section=True)
LAYERS = [Layer("Sand", thickness=12.0, k=10.0, sublayers=2), Layer("Silt", bottom=0.0, k=1.0)]
ENDS = [
    FixedHead(name, Shape.line([(x, 0), (x, -40)]), head, layer="all")
    for name, x, head in (("W", 5, 31), ("E", 95, 30))
]


def strip(west, east):
    return Shape.polygon([(west, 0), (east, 0), (east, -40), (west, -40)])


def zones_of(model):
    return [one for one in model.features if isinstance(one, PropertyZone)]


def test_zones_in_series_pass_the_flow_of_the_closed_form():
    zone = PropertyZone("Clay", strip(50, 100), k=2.0)
    model = build_aquifer(GRID, 20.0, [Layer(thickness=20.0, k=10.0)], [zone], unconfined=False)
    flows = solve_flow(add_features(model, ENDS)).boundary_flows["fixed_heads"]
    assert flows[flows > 0].sum() == pytest.approx(20 * 40 / (45 / 10 + 45 / 2))


def test_layers_stack_split_and_pinch_out():
    model = build_aquifer(GRID, 20.0, LAYERS, [PropertyZone("Deep", strip(0, 20), thickness=24.0, layer=0)])
    assert model.bottom[:, 0, 9].tolist() == [14, 8, 0] and model.bottom[:, 0, 0].tolist() == [8, -4, -4]
    assert model.layer_names == ("Sand (1/2)", "Sand (2/2)", "Silt") and model.layer_groups == (0, 0, 1)
    assert "Layer 2 pinches out in 8 cells" in model.warnings[0]
    assert zones_of(model)[0].thickness == 24
    moved = dataclasses.replace(model, bottom=[14.0, 8.0, 0.0])
    assert zones_of(moved)[0].thickness is None and not moved.warnings


def test_a_row_of_a_section_takes_its_layers_side_by_side_for_k_and_in_series_for_kv():
    model = build_aquifer(SECTION, None, [Layer(thickness=6.0, k=10.0), Layer(k=1.0)])
    assert model.k[:, 0, 0] == pytest.approx([10, 0.2 * 10 + 0.8, 1, 1])
    assert model.kv[:, 0, 0] == pytest.approx([10, 1 / (0.2 / 10 + 0.8), 1, 1])


def test_a_zone_in_a_section_is_painted_alike_before_and_after_building():
    zone = PropertyZone("Lens", Shape.polygon([(0, 20), (10, 20), (10, 10), (0, 10)]), k=3.0, recharge=1e-3)
    built = build_aquifer(SECTION, None, [Layer(k=1.0)], [zone])
    for model in (built, add_features(build_aquifer(SECTION, None, [Layer(k=1.0)]), [zone])):
        assert model.k[:, 0, 0].tolist() == [3, 3, 1, 1] and model.recharge.tolist() == [[1e-3, 0, 0]]
        assert (zones_of(model)[0].k, zones_of(model)[0].recharge) == (3, 1e-3)


def test_the_file_keeps_the_zones_the_outline_and_the_notes(tmp_path):
    zone, outline = PropertyZone("Channel", strip(22, 47), k=80.0, recharge=1e-3, layer=0), strip(0, 83)
    model = add_features(build_aquifer(GRID, 20.0, LAYERS, [zone], outline), ENDS[:1])
    solve_flow(model, path=tmp_path / "model.phreatic")
    saved = read_model(tmp_path / "model.phreatic").model
    (kept,) = zones_of(saved)
    assert (kept.name, kept.k, kept.recharge, kept.layer, kept.kv) == ("Channel", 80, 1e-3, 0, None)
    np.testing.assert_array_equal(kept.shape.parts, zone.shape.parts)
    np.testing.assert_array_equal(saved.domain.parts, outline.parts)
    assert saved.notes == model.notes and "8 cells of each layer lie outside" in saved.notes[0]


def test_what_a_changed_model_gives_back_is_still_true():
    zones = [PropertyZone("A", strip(0, 60), k=5.0), PropertyZone("B", strip(40, 80), k=7.0, porosity=0.1)]
    model = build_aquifer(GRID, 20.0, LAYERS, zones, strip(0, 90))
    assert [one.k for one in zones_of(dataclasses.replace(model, k=model.k * 2))] == [10, 14]
    varied = dataclasses.replace(model, k=model.k * np.where(np.arange(10) == 0, 2, 1))
    assert [(one.k, one.porosity) for one in zones_of(varied)] == [(None, None), (7, 0.1)]
    assert varied.domain is not None and dataclasses.replace(model, k=3.0).domain is None
    assert "There is no recharge." in set(model.notes) - set(dataclasses.replace(model, recharge=1e-3).notes)
    assert not dataclasses.replace(model, grid=dataclasses.replace(GRID, west=500.0)).features


def test_polygons_of_the_outline_that_overlap_do_not_cancel():
    both = Shape(2, (*strip(0, 50).parts, *strip(30, 70).parts))
    assert (~np.isnan(build_aquifer(GRID, 20.0, LAYERS, domain=both).k[0, 0])).sum() == 7


def test_a_zone_added_later_gives_the_model_that_was_built_with_it():
    zone = PropertyZone("Channel", strip(20, 60), k=80.0, kv=2.0, recharge=1e-3, layer=0)
    features = [*ENDS, Well("W1", Shape.point(35, -15), pumping=100.0)]
    built = add_features(build_aquifer(GRID, 20.0, LAYERS, [zone], strip(0, 98)), features)
    added = add_features(add_features(build_aquifer(GRID, 20.0, LAYERS, domain=strip(0, 98)), features), [zone])
    for name in ("k", "kv", "recharge", "zones"):
        np.testing.assert_array_equal(getattr(added, name), getattr(built, name))
    assert added.boundaries[1].value == pytest.approx(100 * np.array([480, 480, 8]) / 968)
    assert added.zone_names == ("Channel",) and zones_of(added)[0].k == 80 and added.domain is not None


def test_a_zone_does_not_wake_inactive_cells_and_says_if_it_does_nothing():
    model = Model(GRID, np.where(np.arange(10) < 5, 1.0, np.nan) * np.ones((4, 1)), 20.0, 0.0)
    added = add_features(model, [PropertyZone("Out", strip(60, 90), k=3.0)])
    np.testing.assert_array_equal(added.k, model.k)
    assert "'Out'" in added.warnings[0]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"bottom": 3.0}, "give this zone to `build_aquifer`"),
        ({"initial_head": 3.0}, "Give it an `initial_head` first"),
        ({"porosity": 25.0}, "'Z': `PropertyZone.porosity` is 25"),
        ({"layer": 2}, "2 layers, which count from 0"),
    ],
)
def test_a_zone_that_cannot_be_added_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        add_features(build_aquifer(GRID, 20.0, LAYERS), [PropertyZone("Z", strip(0, 50), **fields)])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"layers": []}, "one Layer or more"),
        ({"layers": [Layer(12.0, k=1.0)]}, "first field is its name"),
        ({"layers": [Layer(thickness=-1.0, k=1.0)]}, r"\[0\]: `Layer.thickness` is -1"),
        ({"layers": [Layer(thickness=1.0, k=1.0, sublayers=1.5)]}, "`Layer.sublayers` is 1.5"),
        ({"layers": [Layer(thickness=1.0, k=np.ones(10))]}, r"`Layer.k` has the shape \(10,\)"),
        ({"layers": [Layer(thickness=1.0, k=np.zeros((4, 10)))]}, "`k` is 0 m/d at x 5"),
        ({"layers": [Layer(thickness=1.0)]}, "No cell has a `k`"),
        ({"top": None}, "`top`"),
        ({"domain": strip(500, 600)}, "`domain` covers no cell"),
        ({"domain": Shape.point(0, 0)}, "`domain` must be"),
        ({"zones": [PropertyZone("Z", Shape.point(0, 0))]}, "'Z' must be a polygon"),
        ({"grid": SECTION, "layers": [Layer(k=1.0), Layer(k=2.0)]}, "section's 4 rows"),
    ],
)
def test_what_makes_no_aquifer_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        build_aquifer(**{"grid": GRID, "top": 20.0, "layers": LAYERS, **changes})


def test_a_k_that_looks_like_metres_a_second_is_doubted():
    flow = solve_flow(add_features(build_aquifer(GRID, 20.0, [Layer(bottom=0.0, k=1e-4)], unconfined=False), ENDS))
    assert flow.warnings == (
        "The largest K is 0.0001 m/d, as tight as silt. Check that the values are in metres and days.",
    )
