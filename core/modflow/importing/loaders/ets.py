"""Has FloPy read the arrays of ETS, evapotranspiration in segments, for which it has no package."""

from __future__ import annotations

from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np

from .items2005 import Items
from .reading import FloPyObject

_GIVEN_LAYER = 2


def load_ets(file: Items, model: FloPyObject, ext_unit_dict: Mapping[int, object]) -> FloPyObject:
    """With the attributes of FloPy's EVT, each a list by period, and `segments` with PXDP and PETM in turn."""
    from flopy.modflow.mfparbc import ModflowParBc
    from flopy.utils import Util2d

    def array(dtype: type = np.float32) -> FloPyObject:
        return Util2d.load(file, model, shape, dtype, "ets", ext_unit_dict)

    def rate(count: int) -> FloPyObject:
        if parameters is None:
            return array()
        named = (file.readline().lower().split() for _ in range(count))
        chosen = {name: more[0] if parameters.bc_parms[name][0]["timevarying"] else "static" for name, *more in named}
        return SimpleNamespace(array=ModflowParBc.parameter_bcfill(model, shape, chosen, parameters))

    shape, (option, _, count, segments) = (model.nrow, model.ncol), map(int, file.read_first()[:4])
    parameters = ModflowParBc.loadarray(file, count) if count > 0 else None
    readers = {
        "surf": lambda _: array(),
        "evtr": rate,
        "exdp": lambda _: array(),
        "ievt": lambda _: SimpleNamespace(array=array(np.int32).array - 1),
        "segments": lambda _: [array() for _ in range(2 * (segments - 1))],
    }
    is_used = {"ievt": option == _GIVEN_LAYER, "segments": segments > 1}
    found: dict[str, list[FloPyObject]] = {name: [] for name in readers}
    for _ in range(model.nper):
        flags = file.readline().split()
        for at, (name, read) in enumerate(readers.items()):
            if is_used.get(name, True):
                found[name].append(read(flag) if (flag := int(flags[at])) >= 0 else found[name][-1])
    return SimpleNamespace(nevtop=option, file_name=[""], **found)
