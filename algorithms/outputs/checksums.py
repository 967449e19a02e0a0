"""The SHA-256 of files and of features, as `sha256sum` gives it for a file."""

from __future__ import annotations

import contextlib
import hashlib
import os
import subprocess  # nosec B404
from collections.abc import Iterable

from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource

from ...core import PhreaticError
from ...core.worker.process import start_python
from ..context.run_context import RunContext, plain
from ..worker.interpreter import find_interpreter

MOST_BYTES = 2 * 10**9
"""Of all a run's files together: a few seconds of reading."""
_MOST_FEATURES = 200_000
_BLOCK = 1 << 22
_DATABASES = (".gpkg", ".sqlite", ".sqlite3", ".db", ".mbtiles", ".spatialite")
_ELSEWHERE = f"""
import hashlib, sys
digest = hashlib.sha256()
with open(sys.argv[1], "rb") as file:
    while block := file.read({_BLOCK}):
        digest.update(block)
print(digest.hexdigest())
"""  # english
_KNOWN: dict[tuple[str, int, int, int], str] = {}
"""Large files are read once for as long as they stay as they are."""


def file_checksums(run: RunContext, files: Iterable[str]) -> dict[str, str]:
    """Those that cannot be read are left out, and so are the largest where all would exceed `MOST_BYTES`."""
    found, room = {}, MOST_BYTES
    for file in sorted(set(files), key=lambda file: (os.path.getsize(file), file)):
        status = os.stat(file)
        if (room := room - status.st_size) < 0:
            break
        state = file, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        with contextlib.suppress(OSError, PhreaticError):
            read = _of_database if file.lower().endswith(_DATABASES) and os.name == "posix" else _of_file
            found[file] = _KNOWN.get(state) or read(run, file)
            if status.st_size > _BLOCK:
                _KNOWN[state] = found[file]
    return found


def _of_file(run: RunContext, path: str) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(_BLOCK):
            run.check_cancel()
            digest.update(block)
    return digest.hexdigest()


def _of_database(run: RunContext, path: str) -> str:
    """In another process: to close a handle in this one would drop the locks that QGIS holds on the file."""
    if (python := find_interpreter()) is None:
        return ""
    arguments, streams = ["-S", "-c", _ELSEWHERE, path], {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with start_python(python.program, arguments, python.variables(), **streams) as process:
        try:
            while True:
                run.check_cancel()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    return str(process.communicate(timeout=0.1)[0].decode(errors="replace").strip())
        finally:
            process.kill()


def feature_checksum(run: RunContext, source: QgsProcessingFeatureSource) -> str:
    """Of the fields' names, and each feature's values and WKB in any order. Empty if there are too many."""
    if source.featureCount() > _MOST_FEATURES:
        return ""
    digests, unchecked = [], QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        run.check_cancel()
        values = ascii([plain(value) for value in feature.attributes()])
        digests.append(hashlib.sha256(values.encode() + bytes(feature.geometry().asWkb())).digest())
    return hashlib.sha256(ascii(source.fields().names()).encode() + b"".join(sorted(digests))).hexdigest()
