"""Offers the installation to someone who has pressed Run in the desktop. Scripts are never asked."""

from __future__ import annotations

import threading
import time

from qgis.core import QgsProcessingModelAlgorithm
from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot
from qgis.PyQt.QtWidgets import QApplication, QMessageBox, QWidget

from ...core.language import tr
from ..context.run_log import Cancelled, RunLog
from .install import complete
from .interpreter import find_interpreter
from .packages import TITLES, Package, in_qgis, inspect_worker, missing

_LONGEST_WAIT = 5  # seconds for the question to appear; a script may be holding up the main thread
_ASKED = threading.Lock()
"""Held from the first question on, so that a batch asks once and a No lasts until QGIS restarts."""


def _running_dialog(algorithm_id: str) -> QWidget | None:
    """The open dialog, single or batch, that is running the algorithm or a model that uses it."""
    for widget in QApplication.topLevelWidgets():
        if hasattr(widget, "runButton") and widget.isVisible() and not widget.runButton().isEnabled():
            shown = widget.algorithm()
            steps = shown.childAlgorithms().values() if isinstance(shown, QgsProcessingModelAlgorithm) else ()
            if algorithm_id in (shown.id(), *(step.algorithmId() for step in steps)):
                return widget
    return None


class _Question(QObject):
    """Lives in the main thread, where alone a window may open, whichever thread the run has."""

    asked, withdrawn = pyqtSignal(), pyqtSignal()

    def __init__(self, algorithm_id: str, text: str, refusal: str) -> None:
        super().__init__()
        self._algorithm_id, self._text, self._refusal = algorithm_id, text, refusal
        self.box: QMessageBox | None = None
        self.over = self.accepted = False
        self.moveToThread(QCoreApplication.instance().thread())
        self.asked.connect(self._open)
        self.withdrawn.connect(self._close)

    @pyqtSlot()
    def _open(self) -> None:
        if self.over or (dialog := _running_dialog(self._algorithm_id)) is None:
            self.over = True
            return
        box = self.box = QMessageBox(QMessageBox.Icon.Question, "Phreatic", self._text, parent=dialog)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setInformativeText(
            tr(
                "Install it now? This downloads about 120 MB from the Python Package Index into your QGIS profile, "
                "once. The run then goes on."
            )
        )
        self._install = box.addButton(tr("Install and run"), QMessageBox.ButtonRole.AcceptRole)
        box.setDefaultButton(self._install)
        box.setEscapeButton(box.addButton(self._refusal, QMessageBox.ButtonRole.RejectRole))
        self.box.finished.connect(self._answer)
        QApplication.setOverrideCursor(Qt.CursorShape.ArrowCursor)  # A batch shows the busy cursor.
        box.open()

    @pyqtSlot()
    def _answer(self) -> None:
        QApplication.restoreOverrideCursor()
        if self.box is not None:
            self.accepted = self.box.clickedButton() is self._install
            self.box.deleteLater()
        self.over = True

    @pyqtSlot()
    def _close(self) -> None:
        if self.box is not None and not self.over:
            self.box.done(0)
        _OPEN.discard(self)


_OPEN: set[_Question] = set()
"""Keeps a question alive until the main thread has done with it."""


def wants_installation(run: RunLog, text: str, refusal: str) -> bool:
    """Asks, if there is someone to ask who has not answered before. `refusal` labels the button for No."""
    import qgis.utils

    if qgis.utils.iface is None or not _ASKED.acquire(blocking=False):
        return False
    _OPEN.add(question := _Question(run.algorithm.id(), text, refusal))
    deadline, answered = time.monotonic() + _LONGEST_WAIT, False
    try:
        question.asked.emit()
        while not question.over:
            run.check_cancel()
            if question.box is None and time.monotonic() > deadline:
                question.over = True
            if QThread.currentThread() == question.thread():
                QCoreApplication.processEvents()
            time.sleep(0.02)
        answered = question.box is not None
        return question.accepted
    finally:
        question.withdrawn.emit()
        if not answered:
            _ASKED.release()


def install_on_request(run: RunLog, text: str, refusal: str) -> bool:
    """Whether the installation was asked for and tried. What fails becomes a warning."""
    if not wants_installation(run, text, refusal):
        return False

    python, before = find_interpreter(), run.feedback.progress()
    try:
        for failure in complete(run, python, python and inspect_worker(run, python)):
            run.warn(failure)
    except Cancelled:
        _ASKED.release()
        raise
    run.progress(before)
    return True


def offer_missing(run: RunLog, package: Package) -> bool:
    text = tr("Phreatic needs {package}, which is missing or does not load.", package=TITLES[package.name])
    return install_on_request(run, text, tr("Cancel"))


def require(run: RunLog, name: str) -> None:
    """Stops the run unless QGIS's own process has the package, or now gets it."""
    if not (package := in_qgis(name)).version and not (offer_missing(run, package) and in_qgis(name).version):
        raise missing(package)
