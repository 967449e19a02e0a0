"""Starts QGIS without a window, in a scratch profile and in English, with this checkout's plugin loaded."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator
from typing import Any

from checkout import import_checkout

_KEPT = []  # Python may free the application before the layers that need it.


@contextlib.contextmanager
def start_qgis() -> Iterator[Any]:
    """Gives the plugin."""
    with tempfile.TemporaryDirectory() as profile:
        os.environ.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=profile, PHREATIC_LANGUAGE="en")
        from qgis.core import QgsApplication, QgsProject

        _KEPT.append(application := QgsApplication([], True, profile))
        application.initQgis()
        import_checkout()
        import phreatic

        plugin = phreatic.classFactory(None)
        plugin.initGui()
        yield plugin
        QgsProject.instance().clear()
        plugin.unload()
