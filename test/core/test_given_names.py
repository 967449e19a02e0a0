from phreatic.core import FixedHead, Grid, Model, Shape, Well, add_features, delineate_zones, read_model, solve_flow


def test_none_for_the_names_of_wells_means_all_of_them(tmp_path):
    lake = FixedHead("Lake", Shape.line([(0, 0), (0, -500)]), head=12.0)
    wells = [Well("W1", Shape.point(410, -240), pumping=500.0), Well("W2", Shape.point(610, -140), pumping=50.0)]
    model = add_features(Model(Grid(10, 15, 50.0, 50.0), k=20.0, top=0.0, bottom=-20.0), [lake, *wells])
    solve_flow(model, path=tmp_path / "site.phreatic")
    found = delineate_zones(read_model(tmp_path / "site.phreatic"), [50], well_names=None)
    assert [zone.well for zone in found.zones] == ["W1", "W2"]
