"""The walk through the example in the real QGIS desktop, on a virtual screen."""

import pytest
from desktop_walk import walk


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    found = walk(tmp_path_factory.mktemp("walk"))
    assert found["problems"] == []
    return found


def test_every_algorithm_runs_from_its_dialog(seen):
    assert set(seen["algorithms"]) <= set(seen["runs"])
    assert {name: run["log"] for name, run in seen["runs"].items() if not run["succeeded"]} == {}


def test_layers_arrive_named_styled_and_in_order(seen):
    runs = seen["runs"]
    assert runs["year"]["layers"] == [
        "Boundary flows", "Hydrographs", "Head contours", "Heads over time", "Heads", "Drawdown", "Water budget",
    ]  # fmt: skip
    assert runs["workflow"]["layers"] == ["Head contours", "Protection zones", "Heads"]
    assert runs["workflow"]["styles"] == ["RuleRenderer", "categorizedSymbol", "singlebandpseudocolor"]
    assert not {"singlebandgray", "multibandcolor"} & {style for run in runs.values() for style in run["styles"]}
    places = [seen["stack"].index(name) for name in ("Head contours", "wells", "streams", "Heads", "land")]
    assert places == sorted(places)


def test_the_flows_dialog_finds_the_examples_layers_and_opens_again_as_it_was_run(seen):
    assert seen["preselected"] == [
        "BOTTOM_RASTER", "DOMAIN", "GAUGES", "K_RASTER", "LAKES", "LAYERS", "OBSERVATIONS", "STREAMS", "TIME_SERIES",
        "TOP_RASTER", "WELLS", "ZONES",
    ]  # fmt: skip
    first, again = seen["commands"]
    assert first == again and "'RECHARGE':180" in again


def test_the_next_dialog_offers_the_last_model(seen):
    assert "valley.phreatic" in seen["runs"]["protectionzones"]["log"]


def test_the_workflows_reach_the_toolbox_and_batch_mode_works(seen):
    assert len(seen["workflows"]) == 5
    assert seen["batch"] == [True, True], seen["batch_log"]


def test_unloading_in_mid_run_leaves_no_worker(seen):
    assert seen["unloaded"] == {"workers": [], "provider": False}
    assert seen["runs"]["reloaded"]["succeeded"]
