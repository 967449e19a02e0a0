"""Adds entries to a model's boundary of their kind."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ...arrays import AnyArray
from ...model.boundaries import Boundary, Layering, layering_of
from ...model.flow_model import Model
from ...model.period_values import AS_THE_MEAN, PeriodValues


def with_entries(model: Model, new: Boundary) -> Model:
    others = [one for one in model.boundaries if one.kind != new.kind]
    if old := next((one for one in model.boundaries if one.kind == new.kind), None):
        joined, before, after = _joined(old, new), layering_of(old), layering_of(new)
        joined["feature"][len(old.cells) :] += len(old.names)
        after = dataclasses.replace(after, group=np.where(after.group < 0, -1, after.group + before.group.max() + 1))
        layering = Layering(**_joined(before, after)) if old._layering or new._layering else None
        new = Boundary(
            old.kind,
            names=old.names + new.names,
            _origin=None,
            _layering=layering,
            _by_period=_by_period(old, new),
            **joined,
        )
    return dataclasses.replace(model, boundaries=(*others, new))


def unused_names(model: Model, wanted: Sequence[str]) -> list[str]:
    """For new wells. A name that is taken gets a number."""
    taken, found = {name for one in model.boundaries if one.kind == "wells" for name in one.names}, []
    for name in wanted:
        candidates = (f"{name} ({number})" if number > 1 else name for number in range(1, len(taken) + 2))
        found.append(next(one for one in candidates if one not in taken))
        taken.add(found[-1])
    return found


def _joined(old: Boundary | Layering, new: Boundary | Layering) -> dict[str, AnyArray]:
    arrays = {name: values for name, values in vars(old).items() if isinstance(values, np.ndarray)}
    return {name: np.concatenate([values, getattr(new, name)]) for name, values in arrays.items()}


def _by_period(old: Boundary, new: Boundary) -> PeriodValues | None:
    if new._by_period is None:
        return old._by_period
    unchanging = PeriodValues(new._by_period.times[:1], np.zeros(1, np.int64), np.zeros(0, np.int64))
    first, second = old._by_period or unchanging, new._by_period
    times = np.union1d(first.times, second.times)
    pairs, rows = np.unique([(first.row_at(one), second.row_at(one)) for one in times], axis=0, return_inverse=True)
    own, added = first.columns_of(np.arange(len(old.cells))), second.columns
    widths, tables = (int(own.max()) + 1, int(added.max()) + 1), {}
    for name, unchanged in zip(AS_THE_MEAN._fields, AS_THE_MEAN):
        given = getattr(first, name), getattr(second, name)
        if any(one is not None for one in given):
            sides = zip(given, pairs.T, widths)
            tables[name] = np.hstack(
                [np.full((len(at), n), unchanged) if one is None else one[at] for one, at, n in sides]
            )
    columns = np.append(own, np.where(added < 0, -1, added + widths[0]))
    return dataclasses.replace(first, times=times, rows=rows.ravel(), columns=columns, **tables)
