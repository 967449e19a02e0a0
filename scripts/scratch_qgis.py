"""Runs qgis_process with the plugin enabled in a profile of its own, so that the user's is left alone."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from checkout import ROOT


class ScratchQgis:
    def __init__(self, folder: Path, plugin: Path | None = ROOT, name: str = "phreatic") -> None:
        """With no `plugin`, it is expected in `folder/plugins` already."""
        (folder / "plugins").mkdir(parents=True, exist_ok=True)
        if plugin is not None:
            (folder / "plugins" / name).symlink_to(plugin)
        # Debian 12's wrapper script passes an option that the program rejects.
        program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
        if program is None:
            raise SystemExit("qgis_process is not installed.")
        self.program, self.folder = program, folder
        self.environment = {
            **os.environ,
            # QGIS takes its libraries from the first python3 on the PATH, which must not be a virtual environment's.
            "PATH": os.pathsep.join([str(Path(program).parent), os.environ.get("PATH", "")]),
            "QT_QPA_PLATFORM": "offscreen",
            "LC_ALL": "C.UTF-8",
            "QGIS_PLUGINPATH": str(folder / "plugins"),
            "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
        }
        self.call([program, "plugins", "enable", name])

    def call(self, command: list[str]) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            command, env=self.environment, cwd=self.folder, capture_output=True, text=True, stdin=subprocess.DEVNULL
        )

    def command(self, algorithm: str, **parameters: Any) -> list[str]:
        lists = {name: value if isinstance(value, list) else [value] for name, value in parameters.items()}
        pairs = [f"{name}={item}" for name, items in lists.items() for item in items]
        name = algorithm if algorithm.endswith(".model3") else f"phreatic:{algorithm}"
        return [self.program, "run", name, "--json", "--", *pairs]

    def run(self, algorithm: str, **parameters: Any) -> dict[str, Any]:
        """The answer, with its `results` and `log`."""
        done = self.call(self.command(algorithm, **parameters))
        if done.returncode:
            raise RuntimeError(f"phreatic:{algorithm} failed: {done.stderr[-2000:]}")
        return dict(json.loads(done.stdout))
