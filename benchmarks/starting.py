"""Times what the plugin adds to QGIS's start, qgis_process alone, and the first runs, which compile the kernels."""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import harness
import run_example

_LOAD = """
import time, qgis.core, qgis.gui, qgis.utils, checkout
application = qgis.core.QgsApplication([], True)
application.initQgis()
began = time.perf_counter()
checkout.import_checkout()
import phreatic
(plugin := phreatic.classFactory(None)).initGui()
print(time.perf_counter() - began, flush=True)
plugin.unload()
"""


def main(folder: Path) -> None:
    qgis = harness.ScratchQgis(folder)
    for language in ("en", "de"):
        options = {"cwd": Path(run_example.__file__).parent, "env": {**qgis.environment, "PHREATIC_LANGUAGE": language}}
        runs = [subprocess.run([sys.executable, "-c", _LOAD], capture_output=True, **options) for _ in range(9)]
        print(f"loading the plugin ({language}): {1000 * statistics.median(float(run.stdout) for run in runs):.0f} ms")
    idle = [qgis.program, "run", "native:raisewarning", "--", "MESSAGE=none"]
    print(f"qgis_process with nothing to do: {harness.timed(lambda: qgis.call(idle), 5)[0]:.2f} s")

    qgis.run("example", FOLDER=folder / "valley")
    qgis.environment["PHREATIC_CACHE"] = str(folder / "cache")
    values, model = run_example.example_runs(folder / "valley"), folder / "model.phreatic"
    outputs = {
        "flow": {"HEAD": "h.tif"},
        "protectionzones": {"ZONES": "z.gpkg"},
        "transport": {"CONCENTRATION": "c.tif"},
    }
    for name, output in outputs.items():
        first, later = (harness.whole_run(qgis, name, 1, **values[name], MODEL=model, **output) for _ in range(2))
        print(f"the example's {name}: {first:.1f} s at first, then {later:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
