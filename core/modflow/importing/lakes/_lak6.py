"""MODFLOW 6's LAK (Langevin and others, 2017)."""

from __future__ import annotations

import math

import numpy as np

from ....arrays import AnyArray, FloatArray, divide
from ....language import tr
from ....model.lake_details import ACTIVE, CONSTANT, INACTIVE
from ....model.units import FLOW, LENGTH, SPEED, Quantity
from .._layout import Layout
from .._loading import Files, FloPyObject
from .._time_series import TimeSeries
from .._values import file_of, refuse_other_options
from ..findings import Findings
from ._connections import LakConnections
from ._package import LakeOutlet, LakePackage, LakeValues, check_rows

_OPTIONS = (
    "auxiliary", "boundnames", "mover", "surfdep", "time_conversion", "length_conversion", "ts_filerecord",
    "timeseries", "dev_groundwater_head_conductance",
)  # fmt: skip
_OF_THE_SOLVER = (
    "stage_filerecord", "budget_filerecord", "budgetcsv_filerecord", "package_convergence_filerecord",
    "maximum_iterations", "maximum_stage_change", "implicit", "dev_force_fallback", "dev_no_final_check",
)  # fmt: skip
_STATUSES = {"active": ACTIVE, "constant": CONSTANT, "inactive": INACTIVE}
_OF_LAKES = ("status", "stage", "rainfall", "evaporation", "runoff", "inflow", "withdrawal")
_OF_OUTLETS = ("rate", "invert", "width", "rough", "slope")
_GRAVITY, _WEIR_COEFFICIENT, _SECONDS = 9.80665, 0.61, 86_400


def read_lak6(files: Files, package: FloPyObject, layout: Layout, findings: Findings) -> LakePackage:
    refuse_other_options("LAK", package, (*_OPTIONS, *_OF_THE_SOLVER), findings)
    file, name = file_of(package), str(package.package_name).lower()
    lakes = _numbered(file, "PACKAGEDATA", package.packagedata.get_data(), max(package.nlakes.get_data() or 0, 1))
    outlets = _numbered(file, "OUTLETS", package.outlets.get_data(), package.noutlets.get_data() or 0)
    check_rows(file, "NLAKECONN", ~(lakes["nlakeconn"] > 0))
    connections = LakConnections(files, package, np.asarray(lakes["nlakeconn"], np.int64), layout)
    given = _settings(package, lakes, outlets, layout, findings)
    values = LakeValues(
        layout.converted(given["rainfall"], SPEED), layout.converted(given["evaporation"], SPEED),
        layout.converted(given["runoff"] + given["inflow"], FLOW), layout.converted(given["withdrawal"], FLOW),
        given["status"], layout.converted(given["stage"], LENGTH),
    )  # fmt: skip
    for lake in connections.embedded[values.precipitation[:, connections.embedded].any(axis=0)].tolist():
        values.inflow[:, lake] += values.precipitation[:, lake] * connections.tables[lake][-1, 2]
        values.precipitation[:, lake] = 0.0
        findings.imported("LAK", tr("Rain on an embedded lake falls on its greatest area, and counts as its inflow."))
    own = [_outlet(package, row, given, values, layout, findings) for row in outlets]
    tables = {lake: _with_walls(rows[:, :3]) for lake, rows in connections.tables.items()}
    names = [str(one or "") for one in lakes["boundname"]] if "boundname" in (lakes.dtype.names or ()) else []
    start = layout.converted(TimeSeries(package, layout).column(lakes["strt"]).at(0), LENGTH)
    return LakePackage(name, names or [""] * len(lakes), start, connections.beds(), tables, values, own)


def _numbered(file: str, block: str, rows: AnyArray | None, count: int) -> AnyArray:
    """In the order of their first column, which must count them."""
    numbers = np.array([] if rows is None else [row[0] for row in rows])
    check_rows(file, block, ~np.isin(np.arange(max(count, len(numbers))), numbers[:count]))
    return np.zeros(0) if rows is None else rows[np.argsort(numbers)]


def _with_walls(table: FloatArray) -> FloatArray:
    """Above its table, a lake keeps its last area."""
    stage, volume, area = table[-1]
    return np.vstack([table, [stage + 1.0, volume + area, area]])


def _settings(
    package: FloPyObject, lakes: AnyArray, outlets: AnyArray, layout: Layout, findings: Findings
) -> dict[str, FloatArray]:
    """Each as (step, lake) or (step, outlet), in the files' units. A value holds until it is given again."""
    file, series, timeline = file_of(package), TimeSeries(package, layout), layout.timeline
    now = {name: np.zeros(len(lakes if name in _OF_LAKES else outlets), object) for name in _OF_LAKES + _OF_OUTLETS}
    now["stage"][:] = lakes["strt"]
    for name in _OF_OUTLETS[1:] if len(outlets) else ():
        now[name][:] = outlets[name]
    found: dict[str, FloatArray] = {name: np.zeros((len(timeline.ends), len(one))) for name, one in now.items()}
    blocks = {period: rows for period, rows in (package.perioddata.get_data() or {}).items() if rows is not None}
    starts = sorted({0, *(period for period in blocks if period < len(timeline.first_steps))})
    steps = [*timeline.first_steps[starts].tolist(), len(timeline.ends)]
    for period, first, stop in zip(starts, steps, steps[1:]):
        for number, key, value, *_ in blocks.get(period, ()):
            name, where = str(key).lower(), f"PERIOD {period + 1} {str(key).upper()}"
            if name in now:
                value = _STATUSES.get(str(value).lower()) if name == "status" else value
                check_rows(file, where, value is None or not 0 <= number < len(now[name]))
                now[name][number] = value
            elif not name.startswith("aux"):
                findings.refused("LAK", tr("Phreatic has nothing like the option {option}.", option=name.upper()))
        for name, values in now.items():
            found[name][first:stop] = series.column(values).at(np.s_[first:stop]) if len(values) else 0.0
    return found


def _outlet(
    package: FloPyObject, row: AnyArray, given: dict[str, FloatArray], values: LakeValues, layout: Layout,
    findings: Findings,
) -> LakeOutlet:  # fmt: skip
    """A specified rate that runs backwards is added to the lakes' `values`."""
    file, kind, count = file_of(package), str(row["couttype"]).lower(), values.inflow.shape[1]
    outlet = LakeOutlet(int(row["outletno"]), int(row["lakein"]), int(row["lakeout"]))
    rate, invert, width, rough, slope = (given[name][:, outlet.number] for name in _OF_OUTLETS)
    this = np.arange(outlet.number + 1) == outlet.number
    check_rows(file, "LAKEIN, LAKEOUT", this & (not (0 <= outlet.lake < count and -1 <= outlet.target < count)))
    check_rows(file, "COUTTYPE", this & (kind not in ("specified", "manning", "weir")))
    if kind == "specified":
        back = layout.converted(np.maximum(rate, 0.0), FLOW) * (values.status[:, outlet.lake] != INACTIVE)
        values.inflow[:, outlet.lake] += back
        values.withdrawal[:, outlet.target] += back * (outlet.target >= 0)
        return outlet._replace(rate=layout.converted(np.maximum(-rate, 0.0), FLOW))
    check_rows(file, "WIDTH, SLOPE", this & ((width < 0) | ((slope < 0) & (kind == "manning"))).any())
    metre, second = (float(one.get_data() or 1.0) for one in (package.length_conversion, package.time_conversion))
    if kind == "manning":
        power, factor = 5 / 3, divide(metre ** (1 / 3) * second * width * np.sqrt(slope), np.maximum(rough, 0.0))
    else:
        power, factor = 1.5, 2 / 3 * _WEIR_COEFFICIENT * math.sqrt(2 * _GRAVITY * metre) * second * width
    _note_units(metre ** (2 - power) * second, power, layout, findings)
    factor = factor * FLOW.factor(layout.units) / LENGTH.factor(layout.units) ** power
    return outlet._replace(power=power, invert=layout.converted(invert, LENGTH), factor=factor)


def _note_units(constant: float, power: float, layout: Layout, findings: Findings) -> None:
    times = constant * LENGTH.factor(layout.units) ** (2 - power) * Quantity(0, -1).factor(layout.units) / _SECONDS
    if abs(times - 1) > 0.01:
        text = tr(
            "LENGTH_CONVERSION and TIME_CONVERSION do not fit the model's units. They are used as MODFLOW uses them, "
            "so an outlet passes {times:.3g} times what its size would.",
            times=times,
        )
        findings.imported("LAK", text)
