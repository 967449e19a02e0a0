"""The cache of compiled kernels."""

import os
import subprocess
import sys
from pathlib import Path

from phreatic.core._compile import COMPILED

SCRIPT = """
import importlib, sys, types
name, folder = sys.argv[1:]
sys.modules[name] = types.ModuleType(name)
sys.modules[name].__path__ = [folder]
print(importlib.import_module(name + "._compile").COMPILED)
"""


def test_one_folder_compiles_under_two_names(tmp_path):
    for name in ("first", "second"):
        command = [sys.executable, "-c", SCRIPT, name, str(Path(__file__).parents[2] / "core")]
        done = subprocess.run(command, env={**os.environ, "PHREATIC_CACHE": str(tmp_path)}, capture_output=True)
        assert done.stdout.strip() == str(COMPILED).encode(), done.stderr
