"""The syntax of MODFLOW 6's input files."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from ..arrays import AnyArray


def block(name: str, lines: Iterable[str], number: int | None = None) -> str:
    body = "".join(f"  {line}\n" for line in lines if line)
    return f"BEGIN {name}{'' if number is None else f' {number}'}\n{body}END {name}\n\n"


def _map(values: AnyArray) -> str:
    form = "%d" if values.dtype.kind in "ib" else "%.15g"
    if (values == values.flat[0]).all():
        return f"    CONSTANT {form % values.flat[0]}"
    row = " ".join([form] * values.shape[-1])
    return "    INTERNAL\n" + "\n".join(row % tuple(line) for line in values.tolist())


def grid_array(name: str, values: AnyArray) -> str:
    if values.ndim == 2:
        return f"{name}\n{_map(values)}"
    return f"{name} LAYERED\n" + "\n".join(map(_map, values))


def bound_name(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.-]+", "_", plain)[:40] or "_"
