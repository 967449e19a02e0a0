"""The stress packages of MODFLOW-2005 and MODFLOW-NWT."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....language import tr
from .._layout import Layout
from .._loading import Files, FloPyObject
from .._values import as_written, file_of
from ..findings import Findings
from ._lines import Lines, Package, cells_in_layers, damaged, steps_of

_COLUMNS = {
    "CHD": {"head": "shead", "last_head": "ehead"},
    "WEL": {"q": "flux"},
    "RIV": {"stage": "stage", "cond": "cond", "rbot": "rbot"},
    "DRN": {"elev": "elev", "cond": "cond"},
    "DRT": {"elev": "elev", "cond": "cond"},
    "GHB": {"bhead": "bhead", "cond": "cond"},
    "RCH": {"recharge": "rech"},
    "EVT": {"surface": "surf", "rate": "evtr", "depth": "exdp"},
}
_LAYER_SETTINGS = {"RCH": ("nrchop", "irch"), "EVT": ("nevtop", "ievt")}
_GIVEN_LAYER, _HIGHEST_ACTIVE = 2, 3
_LEAST_PHIRAMP = 0.1


def packages_2005(kind: str, files: Files, layout: Layout, findings: Findings) -> list[Package]:
    found = []
    segmented = files.take("ETS") if kind == "EVT" else []
    if segmented:
        findings.imported("ETS", tr("Its rates and segments come in as those of EVT do."))
    for package in files.take(kind) + segmented:
        file = file_of(package)
        if kind in _LAYER_SETTINGS:
            seeks_water = getattr(package, _LAYER_SETTINGS[kind][0]) == _HIGHEST_ACTIVE
            found.append(Package(kind, file, _array_lines(kind, package, layout), seeks_water))
        elif what := _misread(package):
            findings.refused(kind, tr("FloPy does not read {option} as MODFLOW does.", option=what))
        elif kind == "DRT" and _returns_water(package):
            findings.refused(kind, tr("Phreatic has nothing like the option {option}.", option="RETURNFLOW"))
        else:
            lines = _listed_lines(kind, package, file, layout)
            if kind == "CHD":
                lines = _ramped(lines, layout)
            elif kind == "WEL" and files.program == "MODFLOW-NWT":
                lines = _with_phiramp(lines, package)
            found.append(Package(kind, file, lines))
    return found


def _misread(package: FloPyObject) -> str:
    if getattr(package.options, "tabfiles", False):
        return "TABFILES"
    return "AUXSFAC" if "auxsfac" in package.stress_period_data.dtype.names else ""


def _returns_water(package: FloPyObject) -> bool:
    lists = (rows for rows in package.stress_period_data.data.values() if isinstance(rows, np.ndarray))
    return any((rows["layr"] * rows["rfprop"]).any() for rows in lists)


def _listed_lines(kind: str, package: FloPyObject, file: str, layout: Layout) -> Iterator[Lines]:
    """FloPy repeats a list that is used again, and leaves a number where there is none."""
    lists = package.stress_period_data.data
    for period, step in enumerate(layout.timeline.first_steps.tolist()):
        if period not in lists:
            raise damaged(file, period)
        rows = lists[period] if isinstance(lists[period], np.ndarray) else np.zeros(0, package.stress_period_data.dtype)
        cells = np.column_stack([rows[axis] for axis in "kij"]).astype(np.int64)
        yield Lines(step, cells, None, {name: as_written(rows[field]) for name, field in _COLUMNS[kind].items()})


def _ramped(periods: Iterator[Lines], layout: Layout) -> Iterator[Lines]:
    """A head goes from its first to its last value over the period, and a step takes that of its end."""
    timeline = layout.timeline
    for period, lines in enumerate(periods):
        first, last, steps = lines.columns["head"], lines.columns["last_head"], steps_of(period, period + 1, layout)
        start, end = timeline.starts[steps[0]], timeline.ends[steps[-1]]
        for step in steps if (first != last).any() else steps[:1]:
            share = (timeline.ends[step] - start) / (end - start) if end > start else 1.0
            yield Lines(step, lines.cells, None, {"head": first + (last - first) * share})


def _with_phiramp(periods: Iterator[Lines], package: FloPyObject) -> Iterator[Lines]:
    share = max(float(getattr(package, "phiramp", None) or 0.0), _LEAST_PHIRAMP)
    for lines in periods:
        yield lines._replace(columns={**lines.columns, "cutback": np.full(len(lines.cells), share)})


def _array_lines(kind: str, package: FloPyObject, layout: Layout) -> Iterator[Lines]:
    setting, layers = (getattr(package, name) for name in _LAYER_SETTINGS[kind])
    cells = cells_in_layers(layout.active.argmax(axis=0) * (setting == _HIGHEST_ACTIVE), layout)
    for period, step in enumerate(layout.timeline.first_steps.tolist()):
        arrays = {name: getattr(package, field)[period].array for name, field in _COLUMNS[kind].items()}
        for number, one in enumerate(package.segments[period] if getattr(package, "segments", ()) else ()):
            arrays[f"{'petm' if number % 2 else 'pxdp'}{number // 2 + 1}"] = one.array
        lines = Lines(step, cells, None, {name: values.astype(float).ravel() for name, values in arrays.items()})
        if setting == _GIVEN_LAYER:
            # The files' layer 0 stands for none.
            lines = lines._replace(cells=cells_in_layers(layers[period].array, layout))
            lines = lines.only(lines.cells[:, 0] != -1)
        yield lines
