"""Refuses outputs that would destroy an input, or each other."""

from __future__ import annotations

import itertools
import os
from pathlib import Path

from qgis.core import QgsDataSourceUri

from ...core import InputError
from ...core.language import tr
from ..context.run_context import RunContext
from ..files import geopackage, names
from ..files.names import Source
from .destinations import Destination, Kind
from .layer_sources import connections_of_run, sidecars_of, sources_of


def check_outputs(destinations: list[Destination]) -> None:
    for one, other in itertools.combinations([one for one in destinations if one.kind is not Kind.MEMORY], 2):
        if Kind.SERVER in (one.kind, other.kind):
            same_table = one.kind is other.kind and _same_on_server(one.source, other.source)
        elif one.table and one.kind is other.kind and names.same_place(one.path, other.path):
            # On Linux a name in other letters is another file, which would never be written.
            is_one_file = os.path.realpath(one.path) == os.path.realpath(other.path)
            if not (is_one_file or names.same_file(one.path, other.path)):
                raise _shared_file(one, other, other.path)
            same_table = one.table.casefold() == other.table.casefold()
        else:
            same_table = False
            for file, another in itertools.product(_files(one), _files(other)):
                if names.same_place(file, another):
                    raise _shared_file(one, other, another)
        if same_table:
            raise InputError(
                tr(
                    "{other} and {name} are both the table '{table}'. Give each output a file of its own, or name "
                    "its table as in ogr:dbname='file' table=\"name\".",
                    other=one.name,
                    name=other.name,
                    table=other.table,
                )
            )


def _files(destination: Destination) -> list[Path]:
    """A grid and a shapefile of one run can share their CRS."""
    return [destination.path, *(file for file in names.companions(destination.path) if file.suffix.lower() != ".prj")]


def protect_neighbours(destination: Destination, others: list[Destination], staged: Path) -> None:
    """Files of different formats may share a part, as wells.shp and wells.asc do wells.prj."""
    for part in names.parts_of(destination.path):
        new = staged.with_suffix(part.suffix.lower())
        if part.is_file() and not (new.is_file() and new.read_bytes() == part.read_bytes()):
            for owner in names.owners(part):
                if not any(names.same_place(owner, one.path) for one in others):
                    raise InputError(
                        tr(
                            "{name} would overwrite a part of '{file}'. Choose another file.",
                            name=destination.name,
                            file=owner,
                        )
                    )


def _shared_file(one: Destination, other: Destination, file: Path) -> InputError:
    return InputError(
        tr(
            "{other} and {name} are both '{file}'. Give each output a file of its own.",
            other=one.name,
            name=other.name,
            file=file,
        )
    )


def protect_inputs(run: RunContext, outputs: list[tuple[Destination, list[Path]]]) -> None:
    """Each output comes with the files that it replaces."""
    outputs = [(one, [file for file in files if file.exists()]) for one, files in outputs]
    outputs = [(one, files) for one, files in outputs if files or one.is_in_place or one.kind is Kind.SERVER]
    if not outputs:
        return
    connections = connections_of_run(run)
    sources = [source for one in connections for source in (*sources_of(one), *sidecars_of(one))]
    known = {os.path.realpath(source.file) for source in sources}
    sources += [Source(Path(file)) for file in run.input_files - known]
    for destination, files in outputs:
        own = [one for one in sources if destination.table and names.same_file(one.file, destination.path)]
        if destination.kind is Kind.SERVER:
            is_read = any(_same_on_server(destination.source, one.uri) for one in connections)
            is_read |= any(one.reads(destination.table) for one in own)
        else:
            is_read = _reads_table(own, destination)
        if is_read:
            raise InputError(
                tr(
                    "{name} would overwrite the input table '{table}'. Choose another table or file.",
                    name=destination.name,
                    table=destination.table,
                )
            )
        # A workbook whose sheet is not named is searched, and a new sheet could change what is found.
        whole = [one for one in sources if not (one in own and one.tables and destination.held)]
        for file, source in itertools.product(files, whole):
            if names.same_file(file, source.file):
                raise InputError(
                    tr(
                        "{name} would overwrite the input '{file}'. Choose another file.",
                        name=destination.name,
                        file=file,
                    )
                )


def _reads_table(sources: list[Source], destination: Destination) -> bool:
    if not sources or destination.table.casefold() not in (one.casefold() for one in destination.held or ()):
        return False
    views = geopackage.views(destination.path) if destination.is_in_place else {}
    while used := [view for view in views if any(source.reads(view) for source in sources)]:
        sources = [*sources, *(Source(destination.path, views.pop(view)) for view in used)]
    return any(source.reads(destination.table) for source in sources)


def _same_on_server(one: str, other: str) -> bool:
    """One server goes by many names, so only the database, the schema and the table count, where they are given."""
    first, second = QgsDataSourceUri(one), QgsDataSourceUri(other)
    places = (first.database(), second.database()), (first.schema(), second.schema())
    if not first.table() or any(a and b and a.casefold() != b.casefold() for a, b in places):
        return False
    is_query = second.table().startswith("(")
    return (
        Source(Path(), second.table()).reads(first.table())
        if is_query
        else first.table().casefold() == second.table().casefold()
    )
