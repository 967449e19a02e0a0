"""The versions that jobs run with."""

from __future__ import annotations

import platform
import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Environment:
    python: str
    executable: str
    numpy: str
    scipy: str
    numba: str  # empty if the kernels run as plain Python
    why_uncompiled: str
    cache: str


def describe_environment() -> Environment:
    import numpy
    import scipy

    from .. import _compile

    return Environment(
        platform.python_version(),
        sys.executable,
        numpy.__version__,
        scipy.__version__,
        sys.modules["numba"].__version__ if _compile.COMPILED else "",
        _compile.WHY_UNCOMPILED,
        str(_compile.cache_root()),
    )
