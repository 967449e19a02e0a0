"""The ranges that values must lie in."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..language import tr


class ValueRule(NamedTuple):
    """`wanted` completes the sentence "It must be ..."."""

    allows: Callable[[FloatArray], BoolArray]
    wanted: str


POSITIVE = ValueRule(lambda values: (values > 0) & (values < np.inf), tr("above zero"))
NOT_NEGATIVE = ValueRule(lambda values: (values >= 0) & (values < np.inf), tr("zero or more"))
FINITE = ValueRule(np.isfinite, tr("a finite number"))

RULES = {
    "top": FINITE,
    "bottom": FINITE,
    "k": POSITIVE,
    "kv": POSITIVE,
    "anisotropy": POSITIVE,
    "anisotropy_angle": FINITE,
    "porosity": ValueRule(
        lambda values: (values > 0) & (values <= 1), tr("above 0 and at most 1 (a fraction, not per cent)")
    ),
    "ss": NOT_NEGATIVE,
    "sy": ValueRule(lambda values: (values >= 0) & (values <= 1), tr("from 0 to 1 (a fraction, not per cent)")),
    "recharge": FINITE,
    "et_rate": NOT_NEGATIVE,
    "et_depth": NOT_NEGATIVE,
    "et_surface": FINITE,
    "initial_head": FINITE,
}
