"""The steps of desktop_walk.py. This runs inside the QGIS desktop, and notes what it sees in seen.json."""

from __future__ import annotations

import json
import os
import sys
import time
import traceback
from pathlib import Path
from typing import Any, Callable

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsReferencedRectangle,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QTextEdit, QWidget

WALK = json.loads(os.environ["WALK"])
FOLDER, VALLEY = Path(WALK["folder"]), Path(WALK["folder"]) / "valley"
iface, project, registry = qgis.utils.iface, QgsProject.instance(), QgsApplication.processingRegistry()
seen: dict[str, Any] = {"runs": {}, "problems": []}
models: dict[str, str] = {}


def wait(until: Callable[[], Any], seconds: float = 180) -> None:
    deadline = time.monotonic() + seconds
    while not until():
        if time.monotonic() > deadline:
            raise TimeoutError
        QApplication.processEvents()
        time.sleep(0.01)


def shoot(widget: Any, name: str) -> None:
    settled = time.monotonic() + 0.4
    wait(lambda: time.monotonic() > settled and not iface.mapCanvas().isDrawing())
    widget.grab().save(str(FOLDER / f"{name}.png"))


def entered(name: str) -> dict[str, Any]:
    """The example's values for a run, with the project's layers in place of their files."""
    runs, found = json.loads((VALLEY / "runs.json").read_text()), {}
    for parameter, value in runs[name].items():
        layers = project.mapLayersByName(str(value).split("layername=")[-1].removesuffix(".tif"))
        if layers and (str(value).startswith("valley") or str(value).endswith(".tif")):
            value = [layers[0].id()] if value.endswith(".tif") else layers[0].id()
        elif (VALLEY / str(value).split("|")[0]).is_file():
            value = str(VALLEY / value)
        found[parameter] = value.split(",") if parameter == "ESTIMATE" else value
    return found


def open_dialog(algorithm: str, name: str, values: dict[str, Any]) -> Any:
    import processing

    dialog = processing.createAlgorithmDialog(algorithm if ":" in algorithm else f"phreatic:{algorithm}")
    dialog.setParameters(values)
    dialog.resize(*((1000, 680) if algorithm == "flow" else (900, 760)))
    dialog.show()
    shoot(dialog, f"{name}_dialog")
    return dialog


def log_of(dialog: Any) -> str:
    return str(dialog.findChild(QTextEdit, "txtLog").toPlainText())


def new_context() -> QgsProcessingContext:
    context = QgsProcessingContext()
    context.setProject(project)
    return context


def run(algorithm: str, name: str = "", keep: bool = False, zoom: bool = False, **values: Any) -> dict[str, Any]:
    """Fills in the dialog, presses Run, and looks at the map. The new layers are removed, unless to `keep`."""
    name, before = name or algorithm, set(project.mapLayers())
    dialog = open_dialog(algorithm, name, values)
    dialog.runButton().click()
    wait(dialog.runButton().isEnabled)
    results, log = dialog.results(), log_of(dialog)
    dialog.close()
    nodes = [node for node in project.layerTreeRoot().findLayers() if node.layerId() not in before]
    seen["runs"][name] = {
        "succeeded": bool(results), "log": log, "layers": [node.name() for node in nodes],
        "styles": [node.layer().renderer().type() for node in nodes if getattr(node.layer(), "renderer", bool)()],
    }  # fmt: skip
    if "REPORT" in results:
        (FOLDER / f"{name}.html").write_bytes(Path(results["REPORT"]).read_bytes())
    if nodes:
        look_at(next((node.layer() for node in nodes if zoom and node.layer().isSpatial()), None), name)
    if not keep:
        project.removeMapLayers([node.layerId() for node in nodes])
    return dict(results)


def look_at(layer: Any, name: str) -> None:
    canvas = iface.mapCanvas()
    whole = project.viewSettings().defaultViewExtent()
    canvas.setReferencedExtent(QgsReferencedRectangle(layer.extent().scaled(1.5), project.crs()) if layer else whole)
    canvas.refresh()
    iface.messageBar().clearWidgets()
    iface.mainWindow().findChild(QDockWidget, "ResultsViewer").hide()
    shoot(iface.mainWindow(), f"{name}_map")


def install() -> None:
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(FOLDER / "phreatic.zip"))
    seen["algorithms"] = {one.name(): one.displayName() for one in registry.providerById("phreatic").algorithms()}
    iface.mainWindow().resize(1400, 860)
    iface.messageBar().clearWidgets()
    toolbox = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    toolbox.searchBox.setText("groundwater")
    shoot(toolbox, "toolbox")
    toolbox.hide()
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    run("setup")
    iface.addProject(run("example", FOLDER=str(VALLEY))["PROJECT"])
    look_at(None, "example")


def tabs() -> None:
    """As in the tutorial: the layers are preselected, and the rest is typed. Then the dialog is opened again."""
    before, dialog = set(project.mapLayers()), open_dialog("flow", "blank", {})
    page = next(one for one in dialog.findChildren(QWidget) if type(one).__name__ == "TabbedPage")
    seen["preselected"] = sorted(filter(page.widgets.is_set, page.widgets.blank))
    dialog.setParameters({name: value for name, value in entered("flow").items() if name not in seen["preselected"]})
    for tab in range(page.form.count()):
        page.form.setCurrentIndex(tab)
        shoot(dialog, f"tab_{tab + 1}_dialog")
    dialog.runButton().click()
    wait(dialog.runButton().isEnabled)
    first = dialog.algorithm().asPythonCommand(dialog.createProcessingParameters(), new_context())
    seen["runs"]["preselected"] = {"succeeded": bool(dialog.results()), "log": log_of(dialog), "styles": []}
    dialog.close()
    dialog = open_dialog("flow", "again", {})
    seen["commands"] = first, dialog.algorithm().asPythonCommand(dialog.createProcessingParameters(), new_context())
    dialog.close()
    project.removeMapLayers(list(set(project.mapLayers()) - before))


def flow() -> None:
    before = set(project.mapLayers())
    outputs = {"MODEL": str(VALLEY / "valley.phreatic"), "STREAMFLOW": "TEMPORARY_OUTPUT"}
    models["valley"] = run("flow", keep=True, **entered("flow"), **outputs)["MODEL"]
    seen["stack"] = [node.name() for node in project.layerTreeRoot().findLayers()]
    run("protectionzones", **entered("protectionzones"))
    project.removeMapLayers(list(set(project.mapLayers()) - before))


def others() -> None:
    model = {"MODEL": models["valley"]}
    every = dict.fromkeys(("DRAWDOWN", "BUDGET", "BOUNDARY_FLOWS", "OBSERVED", "SERIES"), "TEMPORARY_OUTPUT")
    run("flow", "year", **entered("flow"), **entered("flow, through a year"), TIME_STEPS=12, **every)
    for algorithm in ("pathlines", "transport"):
        run(algorithm, **model, **entered(algorithm))
    run("section", zoom=True, **model, **entered("section"))
    run("heat", **model, **entered("heat"))
    run("age", **model)
    run("wellflow", **entered("wellflow"))
    fitted = run("calibrate", **model, **entered("calibrate"))["CALIBRATED"]
    run("uncertainty", zoom=True, MODEL=fitted, **{**entered("uncertainty"), "REALISATIONS": 12})
    run("budget", MODEL=run("scenario", MODEL=fitted, **entered("scenario"))["SCENARIO"], **entered("budget"))
    for algorithm in ("depletion", "optimise"):
        run(algorithm, MODEL=fitted, **entered(algorithm))
    (VALLEY / "results").mkdir()
    run("standpipe", **entered("standpipe"), RESULTS=str(VALLEY / "results" / "standpipe.gpkg"))
    for algorithm in ("grainsize", "riverbed"):
        run(algorithm, **entered(algorithm))
    run("importmodflow", zoom=True, NAME_FILE=str(Path(run("exportmodflow6", **model)["FOLDER"]) / "mfsim.nam"))
    run("template")
    coast = run("flow", "coast", zoom=True, **entered("flow of the coast"))["MODEL"]
    run("saltwater", zoom=True, MODEL=coast, **entered("saltwater"))


def modeler() -> None:
    from processing.modeler.ModelerDialog import ModelerDialog

    run("workflows")
    added = sorted(registry.providerById("model").algorithms(), key=lambda one: one.sourceFilePath())
    seen["workflows"] = [one.displayName() for one in added]
    values = {**entered("flow"), **entered("protectionzones")}
    run(added[2].id(), "workflow", **values)
    workflow = QgsProcessingModelAlgorithm()
    workflow.fromFile(added[1].sourceFilePath())
    designer = ModelerDialog.create(workflow)
    designer.resize(1600, 1200)
    designer.show()
    shoot(designer, "designer")
    designer.close()


def batch() -> None:
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(registry.createAlgorithmById("phreatic:protectionzones"), iface.mainWindow())
    panel, targets = dialog.mainWidget(), [FOLDER / f"batch_{days}.gpkg" for days in (50, 200)]
    panel.addRow()
    for row, target in enumerate(targets):
        values = {"MODEL": models["valley"], "TRAVEL_TIMES": target.stem[6:], "WELL_NAMES": "Deep well"}
        for name, value in values.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, QgsProcessingContext())
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["ZONES"]).setValue(str(target))
    dialog.resize(1400, 400)
    dialog.show()
    shoot(dialog, "batch_dialog")
    dialog.runAlgorithm()
    wait(dialog.runButton().isEnabled)
    seen["batch_log"] = log_of(dialog)
    seen["batch"] = [target.exists() for target in targets]
    dialog.close()


def workers() -> list[str]:
    pids = [pid for task in Path("/proc/self/task").iterdir() for pid in (task / "children").read_text().split()]
    return [pid for pid in pids if b"launch.py" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def reload() -> None:
    """Unloads the plugin in the middle of a run, and loads it again."""
    dialog = open_dialog("flow", "long", {**entered("flow"), "DURATION": 365, "TIME_STEPS": 5000})
    dialog.runButton().click()
    wait(workers)
    qgis.utils.unloadPlugin("phreatic")
    wait(dialog.runButton().isEnabled, 30)
    seen["unloaded"] = {"workers": workers(), "provider": registry.providerById("phreatic") is not None}
    dialog.close()
    qgis.utils.loadPlugin("phreatic")
    qgis.utils.startPlugin("phreatic")
    run("age", "reloaded", MODEL=models["valley"])


def main() -> None:
    sys.excepthook = lambda *error: seen["problems"].append("".join(traceback.format_exception(*error)))
    try:
        install()
        for step in (tabs, flow, others, modeler, batch, reload):
            if step.__name__ in WALK["steps"] or not WALK["steps"]:
                step()
    except Exception:
        seen["problems"].append(traceback.format_exc())
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(500, main)
