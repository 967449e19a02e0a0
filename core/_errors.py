"""The errors that users are meant to read."""

from __future__ import annotations


class PhreaticError(Exception):
    """An error whose message says what is wrong, where, and what to do."""


class InputError(PhreaticError):
    """The input does not describe a model that can be solved."""


class ConvergenceError(PhreaticError):
    """The equations were not solved, so there is no result."""
