"""GDAL raises or returns None, as whoever shares the process has set it; this makes both one error."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Protocol, TypeVar

from osgeo import gdal

from ..core import InputError
from ..core.language import tr

Result = TypeVar("Result")


class Checker(Protocol):
    def __call__(self, result: Result | None) -> Result:
        """Passes on what a GDAL call returned, unless that says it failed."""


@contextlib.contextmanager
def gdal_errors(what: str, **options: str) -> Iterator[Checker]:
    """Yields a function that checks a call's result. `options` hold for this thread, inside the block."""

    def checked(result: Result | None) -> Result:
        if result is None or (type(result) is int and result != 0):
            raise RuntimeError(gdal.GetLastErrorMsg() or tr("GDAL gave no reason"))
        return result

    usual = {name: gdal.GetThreadLocalConfigOption(name, None) for name in options}
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    for name, value in options.items():
        gdal.SetThreadLocalConfigOption(name, value)
    try:
        yield checked
    except RuntimeError as error:
        raise InputError(f"{what}: {str(error).strip()}") from None
    finally:
        for name, value in usual.items():
            gdal.SetThreadLocalConfigOption(name, value)
        gdal.PopErrorHandler()
