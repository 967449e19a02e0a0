"""The script that the worker's interpreter runs. Its argument is the module search path, as JSON."""

from __future__ import annotations

import gc
import json
import os
import sys


def main() -> None:
    gc.disable()  # Loading makes many objects and no garbage. The server turns it on again.
    sys.path[:] = json.loads(sys.argv[1])
    # The pipes get descriptors of their own, so that nothing a library prints or reads can disturb them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    import importlib.util
    from pathlib import Path

    # One name whatever the plugin's folder is called, as numba's cache records it.
    root = Path(__file__).resolve().parents[2]
    spec = importlib.util.spec_from_file_location("phreatic", root / "__init__.py")
    if spec is None:
        sys.exit(f"no package in {root}")  # english
    sys.modules["phreatic"] = importlib.util.module_from_spec(spec)
    importlib.import_module("phreatic.core._worker.server").serve(requests, replies)


if __name__ == "__main__":
    main()
