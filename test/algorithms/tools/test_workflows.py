"""The shipped modeler workflows, run on the example."""

from pathlib import Path

import pytest
from build_workflows import WORKFLOWS, build
from checkout import ROOT
from gis import Feedback, Outcome, read_raster, run
from qgis.core import QgsProcessingContext, QgsProcessingModelAlgorithm, QgsProject
from run_example import example_runs
from scratch_qgis import ScratchQgis


def load(name):
    workflow = QgsProcessingModelAlgorithm()
    assert workflow.fromFile(str(ROOT / "resources" / "workflows" / f"{name}.model3"))
    return workflow


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The example's values for each algorithm, with steady rain and pumping."""
    folder = Path(run("example", FOLDER=tmp_path_factory.mktemp("example"))["FOLDER"])
    runs = example_runs(folder)
    del runs["flow"]["TIME_SERIES"], runs["flow"]["OBSERVATIONS"]
    return runs


def inputs(workflow, example, *steps):
    given = {name: value for step in steps for name, value in example[step].items()}
    return {name: value for name, value in given.items() if workflow.parameterDefinition(name)}


def execute(name, example, *steps, **more):
    workflow, context, feedback = load(name), QgsProcessingContext(), Feedback()
    context.setProject(QgsProject.instance())
    outputs = {one.name(): "TEMPORARY_OUTPUT" for one in workflow.destinationParameterDefinitions()}
    results, succeeded = workflow.run({**inputs(workflow, example, *steps), **outputs, **more}, context, feedback)
    assert succeeded, feedback.errors
    return Outcome(results, feedback, context)


@pytest.mark.parametrize("name", WORKFLOWS)
def test_a_workflow_is_valid_and_has_todays_parameters(name):
    def described(workflow):
        inputs = {name: workflow.parameterDefinition(name).description() for name in workflow.parameterComponents()}
        outputs = {name: sorted(child.modelOutputs()) for name, child in workflow.childAlgorithms().items()}
        return workflow.helpContent(), inputs, outputs

    assert load(name).validate() == (True, [])
    assert described(load(name)) == described(build(*WORKFLOWS[name])), "Run scripts/build_workflows.py."


def test_flow_to_zones_through_qgis_process(example, tmp_path):
    given = inputs(load("flowtozones"), example, "flow", "protectionzones")
    outputs = {"flow:Heads": tmp_path / "head.tif", "protectionzones:Protection zones": tmp_path / "zones.gpkg"}
    answer = ScratchQgis(tmp_path).run(str(ROOT / "resources/workflows/flowtozones.model3"), **given, **outputs)
    chained = Outcome(answer["results"], None, QgsProcessingContext()).rows("protectionzones:Protection zones")
    model = run("flow", **inputs(load("flowtozones"), example, "flow"), MODEL="TEMPORARY_OUTPUT")["MODEL"]
    direct = run("protectionzones", MODEL=model, **example["protectionzones"], ZONES="TEMPORARY_OUTPUT").rows("ZONES")
    assert [row["area"] for row in chained] == pytest.approx([row["area"] for row in direct])
    assert len(chained) == 9


def test_field_tests_to_flow(example):
    outcome = execute("teststoflow", example, "flow", "riverbed", "standpipe")
    assert len(outcome.rows("standpipe:Standpipe results")) == 8 < len(outcome.rows("riverbed:River boundary"))
    assert "Alder River" in Path(outcome["flow:Report"]).read_text()


def test_flow_to_probable_zones(example):
    more = {"REALISATIONS": 4, "PILOT_SPACING": None}
    outcome = execute("flowtoprobablezones", example, "flow", "calibrate", "uncertainty", **more)
    [recharge] = [row for row in outcome.rows("calibrate:Estimates") if row["parameter"] == "recharge"]
    assert recharge["factor"] == pytest.approx(0.85, abs=0.1)
    assert {row["probability"] for row in outcome.rows("uncertainty:Probable zones")} == {5, 50, 95}


def test_flow_to_a_plume(example):
    outcome = execute("flowtoplume", example, "flow", "transport", DURATION=1000)
    assert outcome.rows("transport:Plume")[0]["area"] > 1e4


def test_a_model_to_a_permits_figures(example):
    model = run("flow", **inputs(load("flowtozones"), example, "flow"), MODEL="TEMPORARY_OUTPUT")["MODEL"]
    outcome = execute("modeltopermit", example, "scenario", "budget", "depletion", MODEL=model, DURATION=None)
    change = {row["name"]: row["change"] for row in outcome.rows("scenario:Change in flows")}
    [wells] = [row for row in outcome.rows("budget:Budget by term") if row["term"] == "wells"][:1]
    assert change["Orchard"] == pytest.approx(-12 * 86.4) and wells["outflow"] == pytest.approx((12 + 3) * 86.4)
    share = read_raster(outcome["depletion:Stream depletion"])[0, 27, 23]
    assert share == pytest.approx(change["Alder River"] / (12 * 86.4), abs=0.02)


def test_they_are_added_to_the_profile_and_never_replaced():
    files = sorted(Path(run("workflows")["FOLDER"]).glob("*.model3"))
    assert len(files) == 5
    files[0].write_text("edited")
    assert "is kept" in run("workflows").warnings and files[0].read_text() == "edited"
