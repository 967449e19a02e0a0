"""A model keeps its features as they were drawn, and the core places them on any grid."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import (
    Barriers,
    Boundary,
    Drain,
    FixedHead,
    GeneralHead,
    Grid,
    Inflow,
    InputError,
    Model,
    River,
    Schedule,
    Series,
    Shape,
    Wall,
    Well,
    add_features,
    read_model,
    solve_flow,
)
from phreatic.core.model.boundaries import scaled_boundary

FLOOD = Series("flood", [0, 10], [17.0, 18.0])
PIT = Shape.polygon([(610, -110), (790, -130), (770, -290), (630, -270)], [[(680, -180), (720, -180), (700, -220)]])
FEATURES = (
    FixedHead("West", Shape.line([(0, 0), (0, -600)]), 18.0, 17.0, layer="all"),
    Well("Poço 1", Shape.point(455, -333), 400.0, 9.0, 2.0, conc=3.0),
    Well("W2", Shape.point(215, -463), series=Series("rate", [0, 5], [50.0, 90.0]), layer=1),
    River("Brook", Shape.line([(30, -520), (480, -410), (990, -560)]), 17.0, 15.0, None, 16.0, 14.0, 0.4, 0.5, 3.0),
    River("Canal", Shape.line([(900, -10, 14.0), (950, -300, 13.0)]), conductance=0.5, series=FLOOD),
    Drain("Pit", PIT, 14.0, 0.01),
    GeneralHead("East", Shape.line([(1000, 0), (1000, -600)]), 15.0, 0.2, layer="all"),
    Inflow("Slope", Shape.line([(100, 0), (500, 0)]), 0.1),
    Wall("Fault", Shape.line([(540, 0), (540, -350)]), 30.0),
)


def aquifer(cell=20.0, **more):
    return Model(Grid(round(600 / cell), round(1000 / cell), cell, cell), [8.0, 20.0], 20.0, [6.0, 0.0], **more)


def plain(value):
    if dataclasses.is_dataclass(value):
        return type(value).__name__, {name: plain(item) for name, item in vars(value).items()}
    if isinstance(value, np.ndarray):
        return np.nan_to_num(value, nan=-1e9).tolist()
    return [plain(item) for item in value] if isinstance(value, (tuple, list)) else value


def boundary(model, kind):
    return next(one for one in model.boundaries if one.kind == kind)


def test_a_model_and_its_file_give_the_features_back(tmp_path):
    model = add_features(aquifer(schedule=Schedule(20.0, 2)), FEATURES)
    solve_flow(model, path=tmp_path / "model.phreatic")
    assert plain(model.features) == plain(FEATURES)
    assert plain(read_model(tmp_path / "model.phreatic").model.features) == plain(FEATURES)


@pytest.mark.parametrize("cell", [200.0, 40.0, 12.5])
def test_rates_and_conductances_are_the_features_own_on_any_grid(cell):
    model = add_features(aquifer(cell), FEATURES)
    rivers, length = boundary(model, "rivers"), np.hypot(450, 110) + np.hypot(510, 150)
    totals = np.bincount(rivers.feature, rivers.conductance)
    np.testing.assert_allclose(totals, [0.4 * 3 / 0.5 * length, 0.5 * np.hypot(50, 290)])
    assert boundary(model, "drains").conductance.sum() == pytest.approx(0.01 * (25_600 - 800))
    assert boundary(model, "inflows").value.sum() == pytest.approx(40)
    assert boundary(model, "wells").value.sum() == pytest.approx(400)


def test_the_same_features_on_finer_grids_converge():
    coarse = add_features(aquifer(40.0), FEATURES)
    flows = [
        solve_flow(add_features(aquifer(cell), coarse.features)).boundary_flows["drains"].sum()
        for cell in (40.0, 10.0, 2.5)
    ]
    assert abs(flows[2] - flows[1]) < 0.5 * abs(flows[2] - flows[0]) < 0.05 * abs(flows[2])


def test_features_may_be_added_in_any_order_and_in_turns():
    at_once, in_turns = add_features(aquifer(), FEATURES), aquifer()
    for feature in FEATURES[::-1]:
        in_turns = add_features(in_turns, [feature])
    assert len(in_turns.features) == len(FEATURES) and len(in_turns.series) == 2
    np.testing.assert_allclose(solve_flow(in_turns).head, solve_flow(at_once).head, atol=1e-5)


def test_boundaries_given_as_cells_stay_beside_features():
    given = aquifer(
        boundaries=[Boundary("wells", [(1, 3, 3)], 70.0, names=["Old"])], barriers=Barriers([(0, 1, 1)], 2, 5)
    )
    model = add_features(add_features(given, FEATURES[:2]), FEATURES[2:])
    wells, flow = boundary(model, "wells"), solve_flow(model)
    assert wells.names == ("Old", "Poço 1", "W2") and plain(model.features[:2]) == plain(FEATURES[1:3])
    np.testing.assert_allclose(np.bincount(wells.feature, flow.boundary_flows["wells"]), [-70, -400, -50])
    assert model.barriers.resistance[0] == 5
    np.testing.assert_allclose(model.barriers.resistance[1:], 30 * 340 / 350, rtol=1e-6)  # 17 faces of 20 m for 350 m


@pytest.mark.parametrize("in_place", [False, True])
def test_a_change_to_the_cells_is_never_undone_by_their_old_features(in_place):
    model = add_features(aquifer(), FEATURES[:2])
    heads, wells = model.boundaries
    if in_place:
        wells.value[:] *= 2
    else:
        model = dataclasses.replace(model, boundaries=[heads, dataclasses.replace(wells, value=2 * wells.value)])
    with pytest.warns(UserWarning, match="wells"):
        assert [feature.name for feature in model.features] == ["West"]
    assert solve_flow(add_features(model, FEATURES[2:3])).boundary_flows["wells"].sum() == pytest.approx(-850)


def test_calibrated_values_go_with_the_features_to_another_grid():
    model = add_features(aquifer(), FEATURES)
    rivers, wells = boundary(model, "rivers"), boundary(model, "wells")
    rivers = scaled_boundary(rivers, np.where(rivers.cells[:, 2] < 25, 3.0, 0.5))
    fitted = dataclasses.replace(model, boundaries=[rivers, scaled_boundary(wells, 1.5)])
    assert fitted.features[1].conductance == pytest.approx(0.25) and fitted.features[2].pumping == pytest.approx(600)
    again = boundary(add_features(fitted, [dataclasses.replace(FEATURES[4], name="More")]), "rivers")
    np.testing.assert_allclose(again.conductance[: len(rivers.cells)], rivers.conductance)
    finer = add_features(aquifer(5.0), fitted.features)
    fine, west = boundary(finer, "rivers"), rivers.conductance[rivers.cells[:, 2] < 25].sum()
    assert fine.conductance[fine.cells[:, 2] < 100].sum() == pytest.approx(west, rel=0.01)
    assert solve_flow(finer).boundary_flows["wells"].sum() == pytest.approx(-1.5 * 450)


def test_what_is_left_out_is_said_by_the_flow_too():
    model = add_features(aquifer(), [FEATURES[0], Well("Far", Shape.point(5000, 0), 10.0)])
    assert "'Far'" in model.warnings[0] and model.warnings[0] in solve_flow(model).warnings


@pytest.mark.parametrize(
    ("feature", "words"),
    [
        (River("R", FEATURES[3].shape, 17.0, 15.0), "'R': `River.conductance` is empty"),
        (River("R", FEATURES[3].shape, 17.0, 15.0, -2.0), "`River.conductance` is -2. It must be zero or more"),
        (River("R", FEATURES[3].shape, 17.0, 15.0, bed_k=1.0, width=2.0), "`River.bed_thickness` is empty"),
        (River("R", FEATURES[3].shape, 17.0, conductance=1.0), "`River.bed` is empty"),
        (Well("W", Shape.point(1, -1)), "`Well.pumping` is empty"),
        (Well("W", Shape.point(1, -1), "much"), "pumping of 'W' is 'much'"),
        (Well("W", Shape.point(1, -1), 5.0, 2.0, 9.0), "elevations, not depths"),
        (Well("W", Shape.point(1, -1), 5.0, layer=2), "2 layers, which count from 0"),
        (Well("W", (1, -1), 5.0), "needs a name and then a Shape"),
        (Wall("W", Shape.point(1, -1), 5.0), "is a point"),
        (Grid(1, 1, 1.0, 1.0), "cannot be added"),
    ],
)
def test_a_bad_feature_is_refused_by_its_name_and_field(feature, words):
    with pytest.raises(InputError, match=words):
        add_features(aquifer(), [feature])


def test_a_shape_of_many_parts_comes_from_geojson():
    squares = [[[(x, 0), (x, -50), (x + 50, -50), (x + 50, 0), (x, 0)][::way]] for x, way in ((100, 1), (300, -1))]
    ponds = Inflow("Ponds", Shape.from_geojson({"type": "MultiPolygon", "coordinates": squares}), 0.01)
    assert add_features(aquifer(), [ponds]).boundaries[0].value.sum() == pytest.approx(50)
