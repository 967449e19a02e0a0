"""Runs inside the QGIS desktop for test_offer.py, with numba hidden, and answers the offer to install it."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProcessingContext
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QMessageBox, QTextEdit

FOLDER = Path(json.loads(os.environ["WALK"])["folder"])
MODEL = str(FOLDER / "m.phreatic")
SEEPING = {
    "EXTENT": "0,100,0,100", "CELL_SIZE": 20, "TOP": 10, "BOTTOM": 0, "K": 5, "RECHARGE": 0.001,
    "SURFACE_LEAKANCE": 0.1,
}  # fmt: skip
seen, questions, answer = {"problems": []}, [], ["Run without it"]


def reply():
    for box in QApplication.topLevelWidgets():
        if isinstance(box, QMessageBox) and box.isVisible():
            questions.append(box.text())
            box.grab().save(str(FOLDER / "offer.png"))
            next(button for button in box.buttons() if button.text() == answer[0]).click()


def note(name, dialog=None):
    deadline = time.monotonic() + 300
    while dialog and not dialog.runButton().isEnabled() and time.monotonic() < deadline:
        QApplication.processEvents()
        time.sleep(0.01)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText() if dialog else ""
    seen[name] = {"questions": questions[:], "log": log}
    questions.clear()
    if dialog:
        dialog.close()


def press_run(name, algorithm, values):
    import processing

    dialog = processing.createAlgorithmDialog(f"phreatic:{algorithm}")
    dialog.setParameters(values)
    dialog.show()
    dialog.runButton().click()
    note(name, dialog)


def batch():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("phreatic:age")
    dialog = BatchAlgorithmDialog(algorithm, qgis.utils.iface.mainWindow())
    (panel := dialog.mainWidget()).addRow()
    for row in (0, 1):
        panel.wrappers[row][panel.parameter_to_column["MODEL"]].setParameterValue(MODEL, QgsProcessingContext())
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["AGE"]).setValue(str(FOLDER / f"{row}.tif"))
    dialog.show()
    dialog.runAlgorithm()
    note("batch", dialog)


def steps():
    import processing
    import pyplugin_installer
    from processing.core.ProcessingConfig import ProcessingConfig

    pyplugin_installer.instance().installFromZipFile(str(FOLDER / "phreatic.zip"))
    seen["settings"] = [setting.name for setting in ProcessingConfig.getSettings()["Phreatic"]]
    sys.path.insert(0, str(FOLDER / "hide"))
    press_run("small", "flow", {**SEEPING, "MODEL": MODEL, "REPORT": None})
    processing.run("phreatic:age", {"MODEL": MODEL, "AGE": "TEMPORARY_OUTPUT"})
    note("script")
    batch()
    press_run("after no", "age", {"MODEL": MODEL, "REPORT": None})
    qgis.utils.reloadPlugin("phreatic")
    answer[0] = "Install and run"
    press_run("yes", "age", {"MODEL": MODEL, "REPORT": None})


def main():
    sys.excepthook = lambda *error: seen["problems"].append("".join(traceback.format_exception(*error)))
    try:
        steps()
    except Exception:
        seen["problems"].append(traceback.format_exc())
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


timer = QTimer(timeout=reply)
timer.start(200)
QTimer.singleShot(500, main)
