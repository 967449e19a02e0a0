"""The cache of compiled kernels."""

import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import importlib, sys, types
name, folder = sys.argv[1:]
sys.modules[name] = types.ModuleType(name)
sys.modules[name].__path__ = [folder]
pollock = importlib.import_module(name + ".tracking._pollock")
print(pollock._outflow(pollock._Rates(-1.0, 2.0, 0.0, 0.0, 5.0, 4.0)))
"""


def test_one_folder_can_be_imported_under_two_names(tmp_path):
    for name in ("first", "second"):
        command = [sys.executable, "-c", SCRIPT, name, str(Path(__file__).parents[2] / "core")]
        done = subprocess.run(command, env={**os.environ, "PHREATIC_CACHE": str(tmp_path)}, capture_output=True)
        assert done.stdout.strip() == b"7.0", done.stderr
