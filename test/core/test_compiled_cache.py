"""The cache of compiled kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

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


@pytest.mark.skipif(not COMPILED, reason="numba is not installed")
def test_a_copy_of_the_same_source_is_not_compiled_again_but_a_changed_one_is(tmp_path):
    written = []
    for copy, more in (("first", ""), ("second", ""), ("third", "# changed\n")):
        core = shutil.copytree(Path(__file__).parents[2] / "core", tmp_path / copy, copy_function=shutil.copy)
        with open(core / "_compile.py", "a") as source:
            source.write(more)
        environment = {**os.environ, "PHREATIC_CACHE": str(tmp_path / "cache")}
        subprocess.run([sys.executable, "-c", SCRIPT, "copied", str(core)], env=environment, check=True)
        written.append({(file, file.stat().st_mtime_ns) for file in (tmp_path / "cache").rglob("*.nbc")})
    assert written[0] and written[0] == written[1] < written[2]
