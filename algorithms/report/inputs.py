"""The end of every report: what the run was given, and what its model was built from."""

from __future__ import annotations

import os
from collections.abc import Iterator

from qgis.core import QgsApplication, QgsProcessingAlgorithm

from ...core.language import tr
from ...core.words import counted
from ..framework.run import Run
from ..outputs.checksums import MOST_BYTES
from ..outputs.record import Checksum, Record, earlier_records, record_of
from .markup import element, escaped, folded, table


def input_parts(run: Run) -> Iterator[str]:
    text = tr("Each file has its SHA-256 checksum, as it was before this run wrote its results.")
    yield folded(tr("Inputs"), [element("p", text), _table(record_of(run))])
    if records := earlier_records(run):
        yield folded(tr("What the model was built from"), (line for one in records for line in _earlier(one)))
    elif any(one.parameter == "MODEL" for one in record_of(run).inputs):
        text = tr("The model file does not say. The library or an earlier version of Phreatic wrote it.")
        yield folded(tr("What the model was built from"), [element("p", text)])


def _algorithm(record: Record) -> QgsProcessingAlgorithm | None:
    return QgsApplication.processingRegistry().algorithmById(f"phreatic:{record.algorithm}")


def _earlier(record: Record) -> Iterator[str]:
    algorithm = _algorithm(record)
    yield element("h3", f"{algorithm.displayName() if algorithm else record.algorithm}, {record.made}")
    yield element("p", record.versions)
    yield _table(record)


def _table(record: Record) -> str:
    rows, algorithm = [], _algorithm(record)
    for one in record.inputs:
        definition = algorithm and algorithm.parameterDefinition(one.parameter)
        label = escaped(definition.description().split(" [")[0] if definition else "")
        # An input of a few files stays on one page. A MODFLOW model's may fill several.
        first, rest = (one.checksums, []) if len(one.checksums) < 8 else ([], one.checksums)
        cell = "".join([escaped(one.value), *(_checksum(file, one.value) for file in first)])
        rows.append((f"<th>{label}{element('small', one.parameter)}</th>", f"<td>{cell}</td>"))
        rows += [("<th></th>", f"<td>{_checksum(file, one.value)}</td>") for file in rest]
    return table(rows, kind="inputs")


def _checksum(found: Checksum, value: str) -> str:
    if found.file:
        beside = os.path.dirname(value.partition("|")[0]) + os.sep
        name = found.file.removeprefix(beside) if len(beside) > 1 else found.file
        what = tr("{file}, {size:,} bytes, changed {time}", file=name, size=found.size, time=found.changed)
        lack = tr("No checksum: it cannot be read, or the files exceed {most:g} GB.", most=MOST_BYTES / 1e9)
    else:
        what = tr("{features}, as used", features=counted(found.size, "feature")) if found.sha256 else ""
        lack = tr("No checksum, as it is not a local file.")
    return f"<small>{escaped(what)} {element('code', found.sha256) if found.sha256 else escaped(lack)}</small>"
