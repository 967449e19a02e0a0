"""Compiling ahead of the first run."""

from __future__ import annotations

from typing import Any

from . import Channel


def compile_kernels(channel: Channel[Any]) -> None:
    from ._samples import run_samples

    run_samples(channel.progress)
