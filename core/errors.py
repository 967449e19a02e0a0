"""The errors that users are meant to read."""

from __future__ import annotations


class PhreaticError(Exception):
    """The base of the library's errors. Its message says what is wrong, where, and what to do.

    >>> issubclass(InputError, PhreaticError), issubclass(ConvergenceError, PhreaticError)
    (True, True)
    """


class InputError(PhreaticError):
    """The input does not describe a model that can be solved. The message names the argument in backticks.

    >>> try:
    ...     Schedule(duration=-1.0)
    ... except InputError as error:
    ...     "`duration`" in str(error)
    True
    """


class ConvergenceError(PhreaticError):
    """The equations were not solved, so there is no result. Heads that have not converged are never returned.

    >>> lake = Boundary("fixed_heads", cells=[(0, 0, 0)], value=12.0)
    >>> try:
    ...     flow = solve_flow(Model(Grid(1, 5, 10.0, 10.0), k=15.0, top=20.0, bottom=0.0, boundaries=[lake]))
    ... except ConvergenceError as error:
    ...     print(error)
    """


def in_short(error: BaseException) -> str:
    """Some packages explain a failed import over a page."""
    text = " ".join(str(error).split()) or type(error).__name__
    return text if len(text) <= 300 else f"{text[:150]} … {text[-150:]}"
