"""A run's layout: its base map, its files, and its place in the user's project."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Union

from qgis.core import (
    Qgis,
    QgsLayoutExporter,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QSize

from ...core import Grid, InputError
from ...core.language import tr
from ...core.ranks import minor
from ...core.words import quoted
from ..context.run_log import Cancelled
from ..files import disk
from ..framework.run import Run
from ..gis.crs import crs_of
from ..outputs.loading import is_our_result
from ..outputs.record import earlier_records, without_secrets
from .main_thread import on_main_thread
from .page import OVERLAY, add_layout
from .sheet import Sheet

BaseLayer = Union[str, QgsMapLayer]
"""The id of a layer of the project, which the user may yet remove, or a copy of another layer."""
_ENDINGS = {"LAYOUT": (".pdf", ".png"), "LAYOUT_PROJECT": (".qgz",)}
_DPI = 200
_REDRAWN = ("WELLS", "RIVERS", "STREAMS", "LAKES", "BARRIERS", "DRAINS", "FIXED_HEADS", "DOMAIN")


def wants_layout(run: Run) -> bool:
    return any(map(run.outputs.wanted, _ENDINGS))


def read_base_map(run: Run, grid: Grid) -> list[BaseLayer]:
    """From the top down. It is called before the work, and so also checks the names of the layout's files."""
    for name, endings in _ENDINGS.items():
        if run.outputs.wanted(name) and (path := run.outputs.path(name)).suffix.lower() not in endings:
            text = tr(
                "{name} is '{file}'. Its name must end in one of: {endings}.",
                name=name,
                file=path.name,
                endings=", ".join(endings),
            )
            raise InputError(text)
    project, given = run.context.project(), run.raw("BASE_MAP")
    if given is None:
        drawn = {one.value for record in earlier_records(run) for one in record.inputs if one.parameter in _REDRAWN}
        base, left_out = on_main_thread(lambda: _visible(project, drawn), run.check_cancel)
        if left_out:
            run.note(
                tr(
                    "The base map leaves out {names}, as the layout draws its own. BASE_MAP can add them.",
                    names=quoted(left_out),
                )
            )
    else:
        base = [_chosen(run, one) for one in (given if isinstance(given, (list, tuple)) else [given])]
    placed = on_main_thread(
        lambda: [one.name() for one in _layers(project, base) if one.crs().isValid()], run.check_cancel
    )
    if placed and not grid.crs:
        text = tr(
            "The model has no CRS, so the layout may not fit these layers of the base map: {names}.",
            names=quoted(placed),
        )
        run.warn(text)
    return base


def _visible(project: QgsProject | None, drawn: Collection[str]) -> tuple[list[BaseLayer], list[str]]:
    """And the names of those left out: earlier zones, and the `drawn` sources of the model's own features."""
    if project is None:
        return [], []
    root = project.layerTreeRoot()
    ticked = {layer.id() for layer in root.checkedLayers()}
    layers = [one for one in root.layerOrder() if one.id() in ticked and one.isSpatial()]
    left_out = [one for one in layers if _has_zones(one) or _source(one) in drawn]
    return [one.id() for one in layers if one not in left_out], [one.name() for one in left_out]


def _source(layer: QgsMapLayer) -> str:
    """As a run's record has it."""
    return str(layer.name() if layer.providerType() == "memory" else layer.publicSource())


def _has_zones(layer: QgsMapLayer) -> bool:
    fields = layer.fields().names() if isinstance(layer, QgsVectorLayer) else []
    return bool(layer.customProperty(OVERLAY)) or (is_our_result(layer) and {"well", "zone"} <= set(fields))


def _chosen(run: Run, value: object) -> BaseLayer:
    found = []
    with contextlib.suppress(QgsProcessingException):
        found = run.algorithm.parameterAsLayerList({"BASE_MAP": [value]}, "BASE_MAP", run.context)
    if not found:
        raise InputError(
            tr(
                "BASE_MAP: '{layer}' cannot be opened as a layer. Check its name, or leave it out.",
                layer=without_secrets(str(value)),
            )
        )
    layer, project = found[0], run.context.project()
    if project is not None and project.mapLayer(layer.id()) is not None:
        return str(layer.id())
    (copy := layer.clone()).moveToThread(QCoreApplication.instance().thread())
    return copy


def _layers(project: QgsProject | None, base: Sequence[BaseLayer]) -> list[QgsMapLayer]:
    known = {} if project is None else project.mapLayers()
    found = (known.get(one) if isinstance(one, str) else one for one in base)
    return [layer for layer in found if layer is not None and layer.isValid()]


def write_layout(run: Run, sheet: Sheet, base: Sequence[BaseLayer]) -> None:
    """The user's project gets the layout only once all of the run's outputs are in place."""
    project, feedback = run.context.project(), run.feedback
    paths = {name: run.outputs.path(name) for name in _ENDINGS if run.outputs.wanted(name)}

    def write() -> list[str]:
        layers, warnings = _layers(project, base), []
        if "LAYOUT" in paths:
            with _scratch_project(sheet, project) as scratch:
                warnings += _export(add_layout(scratch, sheet, layers), paths["LAYOUT"], layers)
        if "LAYOUT_PROJECT" in paths:
            with _scratch_project(sheet, project) as scratch:
                warnings += _save(scratch, sheet, layers, paths["LAYOUT_PROJECT"])
        return warnings

    for warning in on_main_thread(write, run.check_cancel):
        run.warn(minor(warning))
    if project is not None:
        run.algorithm.afterwards.append(lambda: _hand_over(project, sheet, base, feedback))


@contextlib.contextmanager
def _scratch_project(sheet: Sheet, users: QgsProject | None) -> Iterator[QgsProject]:
    project = QgsProject()
    try:
        project.setCrs(crs_of(sheet.grid))
        project.setTitle(sheet.title)
        if users is not None:
            project.setTransformContext(users.transformContext())
        yield project
    finally:
        project.clear()
        sip.delete(project)  # Here, and not in whichever thread lets go of it last.


def _export(layout: QgsPrintLayout, path: Path, base: Sequence[QgsMapLayer]) -> list[str]:
    exporter = QgsLayoutExporter(layout)
    if path.suffix.lower() == ".png":
        is_whole = exporter.renderPageToImage(0, QSize(), _DPI).save(str(path), "PNG")
    else:
        settings = QgsLayoutExporter.PdfExportSettings()
        settings.appendGeoreference = settings.exportMetadata = False
        settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
        is_whole = exporter.exportToPdf(str(path), settings) == QgsLayoutExporter.ExportResult.Success
    if not is_whole or not any(end in path.read_bytes()[-16:] for end in (b"%%EOF", b"IEND")):
        raise disk.cut_off(path)
    failed = {error.layerID for error in layout.referenceMap().renderingErrors()}
    names = [layer.name() for layer in base if layer.id() in failed]
    return (
        [tr("These layers of the base map could not be drawn in full: {names}.", names=quoted(names))] if names else []
    )


def _save(project: QgsProject, sheet: Sheet, base: Sequence[QgsMapLayer], path: Path) -> list[str]:
    """The base map's paths are absolute, as the file is moved once it is whole."""
    temporary = [layer.name() for layer in base if layer.providerType() == "memory"]
    copies = [layer.clone() for layer in base if layer.providerType() != "memory"]
    for layer in copies:
        project.addMapLayer(layer, False)
        project.layerTreeRoot().addLayer(layer)
    group = add_layout(project, sheet, copies).name()
    project.layerTreeRoot().findGroup(group).setItemVisibilityChecked(True)
    view = QgsRectangle(*sheet.window.low.tolist(), *sheet.window.high.tolist())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(view, project.crs()))
    project.setFilePathStorage(Qgis.FilePathType.Absolute)
    if not project.write(str(path)):
        raise disk.cut_off(path)
    disk.check_project(path)
    text = tr("LAYOUT_PROJECT cannot hold these temporary layers of the base map: {names}.", names=quoted(temporary))
    return [text] if temporary else []


def _hand_over(project: QgsProject, sheet: Sheet, base: Sequence[BaseLayer], feedback: QgsProcessingFeedback) -> None:
    def add() -> str:
        layers = _layers(project, base)
        others = [layer for layer in layers if project.mapLayer(layer.id()) is None]
        name = add_layout(project, sheet, layers).name()
        for layer in project.addMapLayers(others, False):
            project.layerTreeRoot().findGroup(name).addLayer(layer)
        return str(name)

    def check_cancel() -> None:
        if feedback.isCanceled():
            raise Cancelled

    try:
        feedback.pushInfo(tr("The project has a new layout, '{name}'.", name=on_main_thread(add, check_cancel)))
    except Cancelled:
        feedback.pushWarning(tr("The results were written, but the layout was not added to the project."))
    except OSError as error:
        feedback.pushWarning(tr("The layout could not be added to the project: {error}", error=error))
