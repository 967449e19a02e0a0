"""The script that the worker's interpreter runs.

Its argument is the module search path as JSON, in which null stands for the interpreter's own. With a second argument
it only reports on the packages that this names.
"""

from __future__ import annotations

import gc
import json
import os
import sys

_OLDEST_PYTHON = (3, 9)


def main() -> None:
    gc.disable()  # Loading makes many objects and no garbage. The server turns it on again.
    if sys.version_info < _OLDEST_PYTHON:
        sys.exit(f"Python {sys.version.split()[0]} is too old")  # english
    here = os.path.dirname(os.path.realpath(__file__))
    own = [path for path in sys.path if os.path.realpath(path) != here]
    sys.path[:] = [path for entry in json.loads(sys.argv[1]) for path in (own if entry is None else [entry])]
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
    if sys.argv[2:]:
        importlib.import_module("phreatic.core.worker.imports").report(json.loads(sys.argv[2]), replies)
    else:
        importlib.import_module("phreatic.core.jobs._server").serve(requests, replies)


if __name__ == "__main__":
    main()
