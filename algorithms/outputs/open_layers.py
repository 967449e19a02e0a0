"""The project's layers that show what a run replaces: they let go of their files, and then show the new result."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from concurrent.futures import TimeoutError as NoAnswer
from pathlib import Path
from typing import Callable, NamedTuple

from qgis.core import QgsDataProvider, QgsMapLayer, QgsMapLayerStyle, QgsMeshLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

from ...core import InputError
from ...core.language import tr
from ..context.run_context import RunContext
from ..files import names
from ..gis.styles import Style
from .destinations import Destination, Kind
from .layer_sources import Connection, sources_of
from .loading import apply_style, has_our_style

_PATIENCE = 20.0  # seconds; a script may keep the main thread from its events for good


class _Holder(NamedTuple):
    project: QgsProject
    layer_id: str
    destination: Destination
    is_result: bool
    """Whether it shows the output itself, and not another sheet of its file, or a VRT of it."""


class _Released(NamedTuple):
    holder: _Holder
    source: str
    provider: str
    subset: str
    style: QgsMapLayerStyle
    has_our_style: bool


class OpenLayers:
    def __init__(self, run: RunContext, destinations: list[Destination]) -> None:
        self._run = run
        self._holders: list[_Holder] = []
        self._released: list[_Released] = []
        files = [one for one in destinations if one.kind not in (Kind.MEMORY, Kind.SERVER) and one.path.is_file()]
        project = run.context.project() or QgsProject.instance()
        for layer in project.mapLayers().values() if files else ():
            for destination in files:
                self._consider(project, layer, destination)

    def _consider(self, project: QgsProject, layer: QgsMapLayer, destination: Destination) -> None:
        # Looking into every layer's file would be slow in a large project.
        text = layer.source().casefold()
        if layer.providerType() != "delimitedtext" and not (
            destination.path.suffix.casefold() in text or ".vrt" in text
        ):
            return
        try:
            sources = sources_of(Connection(layer.providerType(), layer.source()))
        except OSError:
            return
        own = [one for one in sources if names.same_file(one.file, destination.path)]
        shows = any(not destination.table or one.reads(destination.table) for one in own)
        if not (shows or (own and not destination.is_in_place)):
            return
        if isinstance(layer, QgsVectorLayer) and layer.isEditable():
            raise InputError(
                tr(
                    "{name} would replace the layer '{layer}', which is being edited. Stop editing it, or choose "
                    "another file.",
                    name=destination.name,
                    layer=layer.name(),
                )
            )
        is_named = not destination.is_shared or own[0].tables.casefold() == destination.table.casefold()
        self._holders.append(_Holder(project, layer.id(), destination, shows and is_named and sources[0] in own))

    def hold(self, path: Path) -> bool:
        return any(holder.destination.path == path for holder in self._holders)

    @contextlib.contextmanager
    def released(self, styles: Mapping[str, Style | None]) -> Iterator[None]:
        """`styles` has the new style of each output that is a layer."""
        if not self._holders:
            yield
            return
        try:
            _MainThread(self._release).call(may_skip=True)
            yield
        except BaseException:
            _MainThread(lambda: self._restore({})).call()
            raise
        shown = {one.holder.destination.source for one in self._released if one.holder.is_result}
        _MainThread(lambda: self._restore(styles)).call()
        to_load = self._run.context.layersToLoadOnCompletion()
        self._run.context.setLayersToLoadOnCompletion({key: one for key, one in to_load.items() if key not in shown})

    def _release(self) -> None:
        for holder in {
            holder.layer_id: holder for holder in sorted(self._holders, key=lambda one: one.is_result)
        }.values():
            if (layer := holder.project.mapLayer(holder.layer_id)) is not None:
                style = QgsMapLayerStyle()
                style.readFromLayer(layer)
                subset = layer.subsetString() if isinstance(layer, QgsVectorLayer) else ""
                self._released.append(
                    _Released(holder, layer.source(), layer.providerType(), subset, style, has_our_style(layer))
                )
                _let_go(layer)

    def _restore(self, styles: Mapping[str, Style | None]) -> None:
        for holder, source, provider, subset, own_style, is_ours in self._released:
            if (layer := holder.project.mapLayer(holder.layer_id)) is None:
                continue
            # The file's name alone no longer tells which of its tables is meant.
            is_vague = holder.is_result and holder.destination.is_shared and "|" not in source and bool(styles)
            _set_source(layer, holder.destination.source if is_vague else source, provider)
            own_style.writeToLayer(layer)
            if subset and not layer.subsetString():
                layer.setSubsetString(subset)
            if holder.is_result and is_ours and layer.isValid() and (style := styles.get(holder.destination.name)):
                apply_style(layer, style)
            layer.triggerRepaint()


def _let_go(layer: QgsMapLayer) -> None:
    if isinstance(layer, QgsMeshLayer):  # It would ignore an empty source.
        _set_source(layer, "0,0\n1,0\n0,1\n---\n0,1,2", "mesh_memory")
        return
    if isinstance(layer, QgsVectorLayer) and layer.isValid():
        layer.dataProvider().reloadData()  # This closes the connections that QGIS keeps for later.
    _set_source(layer, "", layer.providerType())


def _set_source(layer: QgsMapLayer, source: str, provider: str) -> None:
    layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())


class _MainThread(QObject):
    """Calls a function on the thread that owns the project's layers, and waits for it."""

    _asked = pyqtSignal()
    _waiting: set[_MainThread] = set()  # noqa: RUF012  Qt keeps no reference to the Python side.

    def __init__(self, function: Callable[[], None]) -> None:
        super().__init__()
        self._function = function
        self._answer: Future[None] = Future()

    def call(self, *, may_skip: bool = False) -> None:
        """If the main thread does not answer, the call is skipped, or else left for it to make later."""
        main = QCoreApplication.instance().thread()
        if QThread.currentThread() == main:
            self._function()
            return
        self._waiting.add(self)
        self.moveToThread(main)
        self._asked.connect(self._run, Qt.ConnectionType.QueuedConnection)
        self._asked.emit()
        try:
            self._answer.result(_PATIENCE)
        except NoAnswer:
            if may_skip and not self._answer.cancel():
                self._answer.result()

    @pyqtSlot()
    def _run(self) -> None:
        if self._answer.set_running_or_notify_cancel():
            try:
                self._answer.set_result(self._function())
            except Exception as error:
                self._answer.set_exception(error)
        self._waiting.discard(self)
