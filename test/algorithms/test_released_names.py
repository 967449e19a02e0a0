"""What a script could name in any release, it can still name, with the same meaning."""

import json
from pathlib import Path

import public_names
import pytest

RELEASES = [
    json.loads(file.read_text()) for file in sorted((Path(__file__).parents[1] / "data").glob("released-*.json"))
]
# Without a conductance a river passed no water, in silence. The units' default is the same, spelt otherwise.
CORRECTED_DEFAULTS = {("Boundary", "conductance"), ("Model", "units")}


@pytest.mark.parametrize("release", RELEASES)
def test_every_algorithm_keeps_its_parameters_defaults_choices_and_outputs(release):
    present = json.loads(json.dumps(public_names.algorithms()))
    for name, released in release["algorithms"].items():
        parameters, outputs = present[name]["parameters"], present[name]["outputs"]
        assert released["outputs"].items() <= outputs.items(), name
        for key, was in released["parameters"].items():
            now = parameters[key]
            assert set(was.get("options", ())) <= set(now.get("options", ())), (name, key)
            assert now["optional"] or not was["optional"], (name, key)
            for detail in was.keys() - {"options", "optional"}:
                assert now[detail] == was[detail], (name, key, detail)
        # The modeler rejects a saved model that lacks a mandatory parameter, even one with a default.
        needed = [key for key, now in parameters.items() if not now["optional"]]
        assert set(needed) <= set(released["parameters"]), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_of_the_library_keeps_its_arguments_and_members(release):
    present = public_names.library()
    for name, was in release["library"].items():
        now = present[name]
        for part in ("bases", "members"):
            assert set(was.get(part, ())) <= set(now.get(part, ())), name
        arguments = {one["name"]: one for one in now.get("arguments", ())}
        for place, one in enumerate(was.get("arguments", ())):
            kept = arguments.pop(one["name"])
            assert one["kind"] == "KEYWORD_ONLY" or (kept is now["arguments"][place] and kept["kind"] == one["kind"])
            if "default" in one and (name, one["name"]) not in CORRECTED_DEFAULTS:
                assert kept["default"] == one["default"], (name, one["name"])
        assert all("default" in one for one in arguments.values()), name


def test_the_list_of_the_release_is_there():
    assert len(RELEASES[0]["algorithms"]) == 19 and len(RELEASES[0]["library"]) == 17
