"""Goes through the example in the QGIS desktop as a new user would, and takes a screenshot of every step.

`walk` starts QGIS on a virtual screen with a fresh profile. QGIS then runs desktop_steps.py.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from build_zip import build_zip

_SETTINGS = """[qgis]
checkVersion=false
showTips=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[locale]
overrideFlag=true
userLocale={language}
"""


def walk(folder: Path, language: str = "en_US", steps: str = "", script: Path | None = None) -> dict[str, Any]:
    """What QGIS showed. `steps` names those to take after the installation; by default all.

    A `script` is run in place of desktop_steps.py.
    """
    scripts, profile = Path(__file__).resolve().parent, folder / "settings" / "profiles" / "default" / "QGIS"
    profile.mkdir(parents=True)
    (profile / "QGIS3.ini").write_text(_SETTINGS.format(language=language))
    build_zip(folder / "phreatic.zip")
    if (program := shutil.which("qgis")) is None:
        raise SystemExit("qgis is not installed.")
    flopy = subprocess.run([scripts / "install-flopy"], stdout=subprocess.PIPE, text=True, check=True).stdout.strip()
    environment = {
        **os.environ,
        "PATH": os.pathsep.join([str(Path(program).parent), os.environ.get("PATH", "")]),
        "PYTHONPATH": os.pathsep.join(filter(None, [flopy, os.environ.get("PYTHONPATH")])),
        "QT_QPA_PLATFORM": "xcb",
        "LC_ALL": "C.UTF-8",
        "WALK": json.dumps({"folder": str(folder), "steps": steps.split()}),
    }
    for name in ("QGIS_CUSTOM_CONFIG_PATH", "PHREATIC_LANGUAGE"):
        environment.pop(name, None)
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1200x24"]
    options = ["--nologo", "--noversioncheck", "--profiles-path", folder / "settings"]
    command = [*screen, program, *options, "--code", script or scripts / "desktop_steps.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)
    if not (folder / "seen.json").exists():
        raise RuntimeError(f"QGIS stopped before the walk's end: {done.stderr[-2000:]}")
    return dict(json.loads((folder / "seen.json").read_text()))


if __name__ == "__main__":
    print(json.dumps(walk(Path(sys.argv[1]).resolve(), *sys.argv[2:]), indent=1, ensure_ascii=False))
