"""The options and tabfiles of SFR2, and checks of what FloPy has made of its file."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ....arrays import FloatArray, IntArray
from ....errors import InputError
from ....language import tr
from ....model.units import TIME
from .._layout import Layout
from .._loading import FloPyObject
from .._time_series import step_values
from ..findings import Findings
from ..loaders.folder import read_text, with_e_exponents


def can_be_read(package: FloPyObject, layout: Layout, findings: Findings) -> bool:
    """Also gives each option its fate."""
    if package.nsfrpar > 0:
        findings.refused("SFR", tr("Its segments are given by parameters, which FloPy does not read."))
        return False
    _check_is_whole(package)
    options = package.options
    refused = [name.upper() for name in ("strhc1kh", "strhc1kv") if getattr(options, name, False)]
    if getattr(options, "lossfactor", False) and float(options.factor) != 1:
        refused.append("LOSSFACTOR")
    listed = [one for one in package.segment_data.values() if one is not None]
    if any(abs(one[1]) == 2 for one in package.dataset_5.values()) and any((one["iupseg"] > 0).any() for one in listed):
        refused.append("IRDFLG 2")
    for name in refused:
        findings.refused("SFR", tr("Phreatic has nothing like the option {option}.", option=name))
    if package.irtflg > 0 and layout.timeline.is_ever_transient:
        text = tr(
            "{option}: the channels store no water here, so a flood passes down them within its time step, neither "
            "delayed nor flattened. That matters only where the steps are shorter than its time of travel.",
            option="IRTFLG",
        )
        findings.approximated("SFR", text)
    if package.isfropt >= 2 and any(np.isin(one["icalc"], (1, 2)).any() for one in listed):
        text = tr(
            "ISFROPT {option}: where the water table is below a stream's bed, the loss reaches it at once. The "
            "unsaturated zone neither delays the loss nor limits it to its own K.",
            option=package.isfropt,
        )
        findings.approximated("SFR", text)
    return True


def _check_is_whole(package: FloPyObject) -> None:
    """FloPy takes the file's end for periods with no change."""
    lines = [line.strip() for line in package.text.splitlines()]
    needed, option = 1 + len(package.reach_data) + len(package.dataset_5), package.isfropt
    for period in (period for period, counts in package.dataset_5.items() if counts[0] > 0):
        icalc = package.segment_data[period]["icalc"]
        has_ends = (option not in (1, 2, 3)) | (icalc <= 0) | ((icalc == 1) & (option == 1 or period == 0))
        needed += int((1 + 2 * has_ends + 2 * (icalc == 2) * (option <= 1 or period == 0) + 3 * (icalc == 4)).sum())
    if sum(1 for line in lines if line[:1] not in ("", "#")) < needed:
        raise InputError(
            tr("{file} ends before its last stress period. Check that the file is complete.", file=package.file_name[0])
        )


def check_segments(package: FloPyObject, period: int, count: int) -> None:
    rows = package.segment_data[period]
    numbers = rows["nseg"]
    is_known = ((numbers >= 1) & (numbers <= count) & (rows["icalc"] <= 4) & (rows["iupseg"] <= count)).all()
    if not is_known or len(np.unique(numbers)) < (len(numbers) if period else count):
        raise InputError(
            tr(
                "{file} does not list its {count} segments rightly in stress period {period}. Check that the file is "
                "complete, and that MODFLOW runs it.",
                file=package.file_name[0], count=count, period=period + 1,
            )
        )  # fmt: skip


def tabulated_flows(package: FloPyObject, layout: Layout) -> tuple[IntArray, FloatArray]:
    """The segments whose FLOW is in a tabfile, and that flow as (step, segment), in the files' units."""
    model, timeline = package.parent, layout.timeline
    files = dict(zip(model.external_units, model.external_fnames))
    columns: list[FloatArray] = [np.zeros((len(timeline.ends), 0))]
    tabulated = package.tabfiles_dict or {}
    for segment, table in tabulated.items():
        name = files.get(table["inuit"], table["inuit"])
        try:
            lines = with_e_exponents(read_text(Path(model.model_ws) / str(name))).replace(",", " ").splitlines()
            given = [line for line in lines if line.strip()[:1] not in ("", "#")][: table["numval"]]
            times, flows = np.loadtxt(given, usecols=(0, 1), ndmin=2).T
        except (InputError, ValueError, IndexError):
            times = flows = np.zeros(0)
        if not len(times) == table["numval"] > 0 or (np.diff(times) < 0).any() or not 0 < segment <= package.nss:
            raise InputError(
                tr(
                    "The tabfile {file} of segment {segment} needs {count} lines, each with a time and a flow. Check "
                    "that the file is there and complete.",
                    file=name, segment=segment, count=table["numval"],
                )
            )  # fmt: skip
        columns.append(_step_means(times * TIME.factor(layout.units), np.maximum(flows, 0.0), layout)[:, None])
    return np.array(list(tabulated), np.int64) - 1, np.hstack(columns)


def _step_means(times: FloatArray, flows: FloatArray, layout: Layout) -> FloatArray:
    """Each flow holds until the next time. The last counts only in the steps that begin after it."""
    timeline = layout.timeline
    never = np.append(times, 2 * max(times[-1], timeline.ends[-1]) + 1)
    means = step_values(never, np.append(flows[:-1], [0.0, 0.0]), "stepwise", timeline)
    return np.select(
        [timeline.starts < times[0], timeline.starts > times[-1] * (1 + 1e-7)], [flows[0], flows[-1]], means
    )
