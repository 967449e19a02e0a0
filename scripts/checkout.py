"""Makes this checkout importable as `phreatic`, whatever its folder is called."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def import_checkout() -> None:
    spec = importlib.util.spec_from_file_location("phreatic", ROOT / "__init__.py")
    if "phreatic" not in sys.modules and spec is not None and spec.loader is not None:
        sys.modules["phreatic"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["phreatic"])
