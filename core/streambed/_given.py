"""Takes in the numbers that a library user gives for field tests."""

from __future__ import annotations

import numpy as np

from ..arrays import ArrayLike, FloatArray
from ..errors import InputError
from ..model._given import numbers
from ..model.rules import ValueRule
from ..model.surface import Surface


def one_number(name: str, given: object, owner: str = "") -> float:
    """NaN for None. `owner` begins the message."""
    value = numbers(name, np.nan if given is None else given)
    if value.ndim or np.isinf(value):
        raise InputError(f"{owner}`{name}` is {given!r}. It must be one finite number.")  # english
    return float(value)


def given_number(level: float | Surface | None) -> float:
    """NaN for a level that is no number."""
    return np.nan if level is None or isinstance(level, Surface) else float(level)


def checked(name: str, given: object, rule: ValueRule, owner: str = "") -> float:
    if not rule.allows(np.asarray(value := one_number(name, given, owner))):
        raise InputError(f"{owner}`{name}` is {given}. It must be {rule.wanted}.")  # english
    return value


def pairs(names: tuple[str, str], first: ArrayLike, second: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Two lists of one length, in which NaN is a gap."""
    one, other = numbers(names[0], first), numbers(names[1], second)
    if one.ndim != 1 or one.shape != other.shape or not len(one) or np.isinf([one, other]).any():
        raise InputError(f"`{names[0]}` and `{names[1]}` must be lists of finite numbers, of one length.")  # english
    return one, other
