"""Tells a .qml as Phreatic wrote it from one that the user has made or changed, by a checksum in its last line."""

from __future__ import annotations

import hashlib
from pathlib import Path

from . import disk

_OPENING = b"<!-- Phreatic "


def sign(path: Path) -> None:
    disk.check_xml(path)
    content = path.read_bytes()
    path.write_bytes(content + _signature(content))


def is_users(path: Path) -> bool:
    try:
        content, opening, rest = path.read_bytes().replace(b"\r\n", b"\n").rpartition(_OPENING)
    except OSError:
        return path.exists()
    return opening + rest != _signature(content)


def _signature(content: bytes) -> bytes:
    # Version control may change the line ends.
    return _OPENING + hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest().encode() + b" -->\n"
