"""Builds the zip that QGIS installs: dist/phreatic-<version>.zip, or the file given."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

from checkout import ROOT

SHIPPED = (
    "__init__.py",
    "plugin.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "algorithms",
    "core",
    "resources",
    "i18n",
)


def build_zip(target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in SHIPPED:
            for file in sorted([ROOT / name, *(ROOT / name).rglob("*")]):
                if file.is_file() and "__pycache__" not in file.parts:
                    archive.write(file, "phreatic" / file.relative_to(ROOT))


if __name__ == "__main__":
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    path = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist" / f"phreatic-{metadata['general']['version']}.zip"
    build_zip(path)
    print(path)
