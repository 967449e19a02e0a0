"""Processing's own dialog, with its widgets moved into tabs, and with buttons that fill and clear it."""

from __future__ import annotations

import os
from collections.abc import Sequence

import qgis.utils
from qgis.core import QgsMapLayer, QgsProcessingAlgorithm, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QLabel, QMenu, QTextBrowser, QToolButton, QVBoxLayout, QWidget

from ...core import InputError
from ...core.io.run_inputs import inputs_in
from ...core.language import tr
from ..context.run_context import RunContext
from ..context.shared import LATEST_MODEL, MODEL_FILES
from .form import Form
from .preselection import preselection
from .refill import Origin, clear, refill
from .sections import Section
from .standard import Widgets, standard_dialog
from .stored_inputs import inputs_of, read_inputs

_SCOPE = "phreatic"
_NOTE, _WARNING = "#e7f5fe", "#ffe9a8"
_WIDTH, _HEIGHT = 1000, 680  # fits a screen of 1366 by 768


def tabbed_dialog(algorithm: QgsProcessingAlgorithm, sections: Sequence[Section], parent: QWidget | None) -> QWidget:
    """It has a copy of the algorithm, so that QGIS can still open its own dialog if this raises."""
    window = qgis.utils.iface.mainWindow() if hasattr(qgis.utils.iface, "mainWindow") else parent
    dialog = standard_dialog(algorithm.create(), window)
    try:
        widgets = Widgets(dialog)
        page = TabbedPage(widgets, sections, dialog.findChild(QTextBrowser, "textShortHelp"))
        widgets.replace_list(page)
        dialog.runButton().clicked.connect(page.remember)
    except Exception:
        dialog.deleteLater()
        raise
    return dialog


def _button(text: str) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    return button


class TabbedPage(QWidget):
    def __init__(self, widgets: Widgets, sections: Sequence[Section], help_panel: QTextBrowser | None) -> None:
        super().__init__()
        self.widgets, self._help = widgets, help_panel
        self._key, self._was_shown = f"last_run/{widgets.algorithm.name()}", False
        self.form = Form(widgets, sections)
        self.form.currentChanged.connect(self._show_help)
        self.notice = QLabel()
        self.notice.setTextFormat(Qt.TextFormat.PlainText)
        self.notice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.notice.setWordWrap(True)
        self.notice.hide()
        self.form.setCornerWidget(self._buttons())
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 0)
        column.addWidget(self.notice)
        column.addWidget(self.form, 1)

    def _buttons(self) -> QWidget:
        fill, empty = _button(tr("Fill in")), _button(tr("Clear"))
        fill.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        fill.setMenu(menu := QMenu(fill))
        menu.addAction(tr("From the last run in this project")).triggered.connect(self.fill_from_last_run)
        menu.addAction(tr("From a model file…")).triggered.connect(self._ask_for_model)
        menu.addAction(tr("By the layers' names")).triggered.connect(self.preselect)
        empty.clicked.connect(self.clear)
        row = QHBoxLayout(both := QWidget(self))
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(fill)
        row.addWidget(empty)
        return both

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._was_shown:
            self._was_shown = True
            QTimer.singleShot(0, self._make_room)  # once QGIS has restored the size of its last dialog
            # The history and scripts enter their values before the dialog is shown, and nothing may be mixed in.
            if not any(map(self.widgets.is_set, self.widgets.blank)):
                if self._last_run():
                    self.fill_from_last_run()
                elif self.widgets.algorithm.parameterDefinition("DOMAIN") is not None:  # The others have a model.
                    self.preselect()
        self.form.refresh()

    def _make_room(self) -> None:
        window = self.window()
        if window.isWindow() and window.inherits("QDialog"):
            room = window.screen().availableGeometry()
            width, height = min(_WIDTH, room.width()), min(_HEIGHT, room.height() - 40)
            window.resize(max(window.width(), width), max(window.height(), height))

    def _show_help(self, tab: int) -> None:
        if self._help is not None and tab:
            self._help.scrollToAnchor(f"section{tab}")
        elif self._help is not None:
            self._help.verticalScrollBar().setValue(0)

    def _say(self, notes: Sequence[str], warnings: Sequence[str] = ()) -> None:
        self.notice.setText(text := "\n".join([*notes, *warnings]))
        self.notice.setStyleSheet(f"background: {_WARNING if warnings else _NOTE}; color: black; padding: 3px")
        self.notice.setVisible(bool(text))

    def _last_run(self) -> str:
        return str(QgsProject.instance().readEntry(_SCOPE, self._key)[0])

    def remember(self) -> None:
        project, widgets = QgsProject.instance(), self.widgets
        entered = RunContext(widgets.algorithm, widgets.values(), widgets.context, None)
        project.writeEntry(_SCOPE, self._key, inputs_of(entered, project.absolutePath()).as_text())

    def clear(self) -> None:
        clear(self.widgets)
        self._say([])

    def fill_from_last_run(self) -> None:
        if text := self._last_run():
            note = tr("Filled in from the last run. So that no file is replaced, the results are temporary.")
            self._fill(text, Origin.PROJECT, QgsProject.instance().absolutePath(), note)
        else:
            self._say([], [tr("This dialog has not been run in this project yet.")])

    def _ask_for_model(self) -> None:
        start = LATEST_MODEL[0] if LATEST_MODEL else QgsProject.instance().absolutePath()
        if path := QFileDialog.getOpenFileName(self, tr("From a model file…"), start, MODEL_FILES)[0]:
            self.fill_from_model(path)

    def fill_from_model(self, path: str) -> None:
        name = os.path.basename(path)
        try:
            text = inputs_in(path)
        except InputError as error:
            self._say([], [str(error)])
            return
        if text:
            note = tr("Filled in from '{file}'. So that no file is replaced, the results are temporary.", file=name)
            self._fill(text, Origin.MODEL_FILE, os.path.dirname(os.path.abspath(path)), note)
        else:
            self._say([], [tr("'{file}' holds no inputs: the library or an earlier version wrote it.", file=name)])

    def _fill(self, text: str, origin: Origin, folder: str, note: str) -> None:
        try:
            inputs = read_inputs(text)
        except InputError as error:
            self._say([], [str(error)])
            return
        if inputs.algorithm == self.widgets.algorithm.name():
            self._say([note], refill(self.widgets, inputs, origin, folder))
        else:
            self._say([], [tr("The inputs are those of '{name}', so nothing was filled in.", name=inputs.algorithm)])

    def preselect(self) -> None:
        """Only what is still empty."""
        widgets, notes = self.widgets, []
        chosen, unclear = preselection(QgsProject.instance(), [one for one in widgets.blank if not widgets.is_set(one)])
        for name, layers in chosen.items():
            is_list = widgets.algorithm.parameterDefinition(name).type() == "multilayer"
            widgets.set_values({name: [layer.id() for layer in layers] if is_list else layers[0].id()})
        if chosen:
            notes.append(tr("Chosen by name, so check them and their units: {inputs}.", inputs=self._list(chosen)))
        if unclear:
            notes.append(tr("Left empty, as several could be meant: {inputs}.", inputs=self._list(unclear)))
        self._say(notes or [tr("No layer was chosen by its name.")])

    def _list(self, found: dict[str, list[QgsMapLayer]]) -> str:
        labels = {name: self.widgets.algorithm.parameterDefinition(name).description() for name in found}
        return "; ".join(f"{labels[name]} ({', '.join(one.name() for one in found[name][:12])})" for name in found)
