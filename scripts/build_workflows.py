"""Writes the modeler workflows in resources/workflows from the algorithms' own parameters.

Run it with the oldest QGIS that is supported, as a later one writes files that an earlier cannot read.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from checkout import ROOT
from headless import start_qgis
from qgis.core import QgsProcessingModelAlgorithm as Workflow
from qgis.core import QgsProcessingModelChildAlgorithm as Child
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.core import QgsProcessingModelOutput as Output
from qgis.core import QgsProcessingModelParameter as Input
from qgis.core import QgsProcessingParameterDefinition
from qgis.PyQt.QtCore import QPointF, QSizeF


class Step(NamedTuple):
    """`inputs` become the workflow's own, and may be shared. `links` map a parameter to an earlier step's output."""

    algorithm: str
    inputs: str
    outputs: dict[str, str]
    links: dict[str, tuple[str, str]]


_AQUIFER = "K_UNIT RATE_UNIT RECHARGE_UNIT TOP_RASTER BOTTOM_RASTER K K_RASTER RECHARGE LAYERS ZONES DOMAIN"
_RARE = ["AQUIFER_TYPE", "TOP", "BOTTOM", "CELL_SIZE", "WELL_NAMES", "BY", "PILOT_SPACING", "HALF_LIFE", "ELEVATION"]
_MODEL = {"MODEL": ("flow", "MODEL")}
_UNITS = "Lengths are in metres and times in days. To change more, edit the model."
_OWN_UNITS = "Units are those of the model file. To change more, edit the workflow."


def _flow(boundaries: str, outputs: dict[str, str], links: dict[str, tuple[str, str]] | None = None) -> Step:
    inputs = f"{_AQUIFER} POROSITY {boundaries} SURFACE_LEAKANCE AQUIFER_TYPE TOP BOTTOM CELL_SIZE"
    return Step("flow", inputs, outputs, links or {})


_HEADS = {"HEAD": "Heads", "CONTOURS": "Head contours"}
_BOUNDARIES = "FIXED_HEADS WELLS RIVERS STREAMS LAKES"
WORKFLOWS = {
    "flowtozones": (
        "From flow to protection zones",
        "Computes steady flow, and draws the protection zones of its wells.",
        _flow(_BOUNDARIES, _HEADS),
        Step(
            "protectionzones", "TRAVEL_TIMES RULES WELL_NAMES", {"ZONES": "Protection zones", "REPORT": "Report"},
            _MODEL,
        ),
    ),
    "teststoflow": (
        "From field tests to river bed to flow",
        "Evaluates standpipe tests, carries their conductivity onto the river, and computes steady flow with it.",
        Step("standpipe", "READINGS SITES PIPE_DIAMETER TUBE_DIAMETER", {"RESULTS": "Standpipe results"}, {}),
        Step(
            "riverbed", "RIVERS WIDTH BED_THICKNESS WATER_DEPTH ELEVATION", {"OUTPUT": "River boundary"},
            {"SITES": ("standpipe", "RESULTS")},
        ),
        _flow(
            "FIXED_HEADS WELLS LAKES", {**_HEADS, "MODEL": "Model file", "REPORT": "Report"},
            {"RIVERS": ("riverbed", "OUTPUT")},
        ),
    ),
    "flowtoprobablezones": (
        "From flow to calibration to uncertain zones",
        "Computes steady flow, fits it to measurements, and draws the zones with the uncertainty that is left.",
        _flow(_BOUNDARIES, {}),
        Step(
            "calibrate", "OBSERVATIONS ESTIMATE GAINS HEAD_ERROR BY PILOT_SPACING",
            {"ESTIMATES": "Estimates", "RESIDUALS": "Residuals", "REPORT": "Calibration report"}, _MODEL,
        ),
        Step(
            "uncertainty", "REALISATIONS POROSITY_FACTOR TRAVEL_TIMES WELL_NAMES",
            {"ZONES": "Probable zones", "PROBABILITY": "Probability", "REPORT": "Report"},
            {"MODEL": ("calibrate", "CALIBRATED")},
        ),
    ),
    "flowtoplume": (
        "From flow to a plume",
        "Computes steady flow, and carries a solute through it.",
        _flow(_BOUNDARIES, {"CONTOURS": "Head contours"}),
        Step(
            "transport", "SOURCES TIME_SERIES DURATION DISPERSIVITY RETARDATION HALF_LIFE THRESHOLD",
            {"CONCENTRATION": "Concentration", "PLUME": "Plume", "REPORT": "Report"}, _MODEL,
        ),
    ),
    "modeltopermit": (
        "From a model to a permit's figures",
        "Adds proposed wells to a model, and gives their drawdown, what they take from each river and lake, the water "
        "budget of areas with them, and a map of stream depletion.",
        Step(
            "scenario", "MODEL WELLS PUMPING_FACTOR RECHARGE_FACTOR DURATION THRESHOLD",
            {
                "DRAWDOWN": "Drawdown", "DRAWDOWN_CONTOURS": "Drawdown contours", "FEATURE_BUDGET": "Change in flows",
                "SCENARIO": "Model file", "REPORT": "Scenario report",
            },
            {},
        ),
        Step(
            "budget", "AREAS",
            {"BUDGET": "Budget by term", "YEARLY": "Yearly totals by term", "REPORT": "Budget report"},
            {"MODEL": ("scenario", "SCENARIO")},
        ),
        Step("depletion", "MODEL NAMES DURATION", {"FRACTION": "Stream depletion", "REPORT": "Depletion report"}, {}),
    ),
}  # fmt: skip


def _add_input(workflow: Any, definition: Any, place: QPointF) -> None:
    own, advanced = definition.clone(), QgsProcessingParameterDefinition.Flag.FlagAdvanced
    own.setFlags(own.flags() | advanced if own.name() in _RARE else own.flags() & ~advanced)
    box = Input(own.name())
    box.setPosition(place)
    box.setSize(QSizeF(280, 30))
    workflow.addModelParameter(own, box)


def build(title: str, text: str, *steps: Step) -> Any:
    workflow, order, top = Workflow(title, "Phreatic"), [], 40.0
    for number, step in enumerate(steps):
        child, names = Child(f"phreatic:{step.algorithm}"), step.inputs.split()
        child.setChildId(step.algorithm)
        child.setDescription(child.algorithm().displayName())
        middle, left = top + 18 * len(names), 560 + 120 * number
        child.setPosition(QPointF(left, middle))
        child.setSize(QSizeF(280, 30))
        for definition in child.algorithm().parameterDefinitions():
            if definition.type() == "enum":
                child.addParameterSources(definition.name(), [Source.fromStaticValue(definition.defaultValue())])
        for name in names:
            if name not in order:
                _add_input(workflow, child.algorithm().parameterDefinition(name), QPointF(180, top))
                order.append(name)
                top += 36
            child.addParameterSources(name, [Source.fromModelParameter(name)])
        for name, (earlier, output) in step.links.items():
            child.addParameterSources(name, [Source.fromChildOutput(earlier, output)])
        outputs = {}
        for row, (name, label) in enumerate(step.outputs.items(), 1):
            output = outputs[label] = Output(label, label)
            output.setChildId(step.algorithm)
            output.setChildOutputName(name)
            output.setPosition(QPointF(left + 340, middle + 40 * row - 20))
        child.setModelOutputs(outputs)
        workflow.addChildAlgorithm(child)
        top = max(top + 30, middle + 40 * len(outputs)) if "MODEL" in order else top + 30
    workflow.setParameterOrder(order)
    # QGIS 3.22 drops a parameter's own help as it reads a model.
    helps = {name: workflow.parameterDefinition(name).help() for name in order}
    workflow.setHelpContent({"ALG_DESC": f"{text} {_OWN_UNITS if 'MODEL' in order else _UNITS}", **helps})
    workflow.updateDestinationParameters()
    return workflow


if __name__ == "__main__":
    with start_qgis():
        for name, description in WORKFLOWS.items():
            build(*description).toFile(str(ROOT / "resources" / "workflows" / f"{name}.model3"))
