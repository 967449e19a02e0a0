"""What the dialogs and the runs both need."""

from __future__ import annotations

from pathlib import Path

RESOURCES = Path(__file__).resolve().parents[2] / "resources"
MODEL_FILES = "Phreatic (*.phreatic)"
LATEST_MODEL: list[str] = []
"""The model file that was last written, which the next dialog offers."""
