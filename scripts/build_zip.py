"""Builds the zip that QGIS installs. With --email, --tracker and --repository it can also be published."""

from __future__ import annotations

import argparse
import configparser
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from checkout import ROOT
from publishing import email_address, reasons_for_refusal, web_address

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


def _shipped_files() -> Iterator[Path]:
    """Relative to the checkout, without what Python, editors and file managers leave there."""
    for name in SHIPPED:
        for file in sorted([ROOT / name, *(ROOT / name).rglob("*")]):
            path = file.relative_to(ROOT)
            stray = path.suffix == ".pyc" or any(part.startswith((".", "__pycache__")) for part in path.parts)
            if file.is_file() and not stray:
                yield path


def _metadata(contacts: Mapping[str, str]) -> bytes:
    text = (ROOT / "metadata.txt").read_text(encoding="utf-8")
    kept = [line for line in text.splitlines() if line.partition("=")[0].strip() not in contacts]
    # QGIS and the plugin repository take a single % for the start of a reference to another key.
    added = [f"{key}={value.replace('%', '%%')}" for key, value in contacts.items()]
    return "\n".join([*kept, *added, ""]).encode()


def build_zip(target: Path, contacts: Mapping[str, str] | None = None) -> None:
    """`contacts` go into the zip's metadata.txt."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for path in _shipped_files():
            entry = zipfile.ZipInfo.from_file(ROOT / path, "phreatic" / path, strict_timestamps=False)
            entry.external_attr = 0o100644 << 16  # The plugin repository flags files that are executable.
            content = _metadata(contacts or {}) if path == Path("metadata.txt") else (ROOT / path).read_bytes()
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _default_target() -> Path:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return ROOT / "dist" / f"phreatic-{metadata['general']['version']}.zip"


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", nargs="?", type=Path, help="the zip; by default dist/phreatic-<version>.zip")
    parser.add_argument("--email", type=email_address, help="the maintainer's address")
    parser.add_argument("--tracker", type=web_address, help="the page where users report faults")
    parser.add_argument("--repository", type=web_address, help="the page of the public source code")
    parser.add_argument("--homepage", type=web_address, help="the manual's page; by default the repository's")
    options = parser.parse_args(arguments)
    options.homepage = options.homepage or options.repository
    target = options.target or _default_target()
    if target.is_dir():
        parser.error(f"{target} is a folder; name the zip itself")
    contacts = {key: value for key, value in vars(options).items() if key != "target" and value}

    with tempfile.TemporaryDirectory() as folder:
        build_zip(draft := Path(folder) / "phreatic.zip", contacts)
        reasons = "".join(f"\n- {reason}" for reason in reasons_for_refusal(draft))
        if reasons and contacts:
            sys.exit(f"No zip was written, because the plugin repository would refuse it:{reasons}")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(draft, target)
    print(target)
    if reasons:
        print(f"This zip works with 'Install from ZIP', but cannot be published:{reasons}", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
