"""What the QGIS plugin repository demands of a zip, as far as that can be checked without the network."""

from __future__ import annotations

import configparser
import re
import zipfile
from argparse import ArgumentTypeError
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

MOST_BYTES = 25_000_000
_FILES = ("__init__.py", "metadata.txt", "LICENSE")
_KEYS = ("name", "description", "about", "version", "qgisMinimumVersion", "author")
_CONTACTS = ("email", "tracker", "repository")
_PROGRAMS = (".exe", ".dll", ".pyd", ".so", ".dylib", ".bat", ".cmd", ".ps1", ".sh")
_IMAGES = (".png", ".jpg", ".jpeg", ".gif")


def email_address(text: str) -> str:
    if not re.fullmatch(r"[\w.%+'-]+@([\w-]+\.)+[\w-]{2,}", text):
        raise ArgumentTypeError(f"{text!r} is not one email address, as name@domain")
    return text


def web_address(text: str) -> str:
    parts = urlsplit(text)
    if parts.username or parts.password:
        raise ArgumentTypeError("the address would be published, so it must hold no user name or password")
    if parts.scheme not in ("http", "https") or "." not in (parts.hostname or "") or re.search(r"\s", text):
        raise ArgumentTypeError(f"{text!r} is not the address of a public web page, starting with https://")
    return text


def reasons_for_refusal(path: Path) -> Iterator[str]:
    if (size := path.stat().st_size) > MOST_BYTES:
        yield f"It has {size:,} bytes; the limit is {MOST_BYTES:,}."
    with zipfile.ZipFile(path) as archive:
        files = {name.partition("/")[2]: archive.read(name) for name in archive.namelist()}
    yield from (f"It has no {name}." for name in _FILES if name not in files)
    for name, content in files.items():
        if ".." in name or ".pyc" in name or "__MACOSX" in name.split("/"):
            yield f"{name} has '..', '.pyc' or '__MACOSX' in its name."
        elif name.lower().endswith(_PROGRAMS) or (b"\0" in content and not name.lower().endswith(_IMAGES)):
            yield f"{name} is a program or a binary file."
    if "metadata.txt" in files:
        yield from _faults_in_metadata(files)


def _faults_in_metadata(files: dict[str, bytes]) -> Iterator[str]:
    parser = configparser.ConfigParser()
    try:
        parser.read_string(files["metadata.txt"].decode())
        metadata = dict(parser.items("general"))
    except (configparser.Error, UnicodeDecodeError) as error:
        yield f"metadata.txt cannot be read: {error}"
        return
    yield from (f"metadata.txt has no {key}." for key in _KEYS if not metadata.get(key.lower()))
    if missing := [key for key in _CONTACTS if not metadata.get(key)]:
        yield f"It lacks {', '.join('--' + key for key in missing)}."
    elif not metadata.get("homepage"):  # The repository calls it optional, but refuses a zip without one.
        yield "It lacks --homepage."
    if "/" in metadata.get("author", ""):
        yield "The author in metadata.txt holds a slash."
    if "icon" in metadata and metadata["icon"] not in files:
        yield f"The icon, {metadata['icon']}, is not in the zip."
