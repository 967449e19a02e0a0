"""The errors that users are meant to read."""

from __future__ import annotations


class PhreaticError(Exception):
    """An error whose message says what is wrong, where, and what to do."""


class InputError(PhreaticError):
    """The input does not describe a model that can be solved."""


class ConvergenceError(PhreaticError):
    """The equations were not solved, so there is no result."""


def in_short(error: BaseException) -> str:
    """Some packages explain a failed import over a page."""
    text = " ".join(str(error).split()) or type(error).__name__
    return text if len(text) <= 300 else f"{text[:150]} … {text[-150:]}"
