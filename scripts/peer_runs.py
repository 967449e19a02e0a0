"""Runs a copy of a MODFLOW model in MODFLOW, with its flow alone and its heads saved, and keeps the heads and time."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from checkout import import_checkout

import_checkout()

from phreatic.core.modflow.importing.findings import Findings  # noqa: E402
from phreatic.core.modflow.importing.loaders.blocks import Block, read_blocks, rows_of, written  # noqa: E402
from phreatic.core.modflow.importing.loaders.folder import Folder, read_text  # noqa: E402
from phreatic.core.modflow.importing.loaders.name_files import SIMULATION, entries_of, has_block  # noqa: E402
from phreatic.core.modflow.importing.loaders.simulation import Simulation  # noqa: E402

HEADS = "compared.hds"
NOT_CONVERGED = "does not reach its tolerance"
_CONTROL = "compared.oc"
_LEFT_OUT = ("OC", "GLOBAL", "LMT6", "LMT7", "BTN", "ADV", "DSP", "SSM", "RCT", "GCG")
_SOLVERS = ("SIP", "SOR", "PCG", "PCGN", "DE4", "GMG", "LMG")
_TIGHT_PCG = "      2000       500         1\n      1e-7       1e6         1         0         0         3         1\n"
_TIGHT_IMS = (
    "BEGIN NONLINEAR\nOUTER_DVCLOSE 1e-8\nOUTER_MAXIMUM 1000\nEND NONLINEAR\n"
    "BEGIN LINEAR\nINNER_DVCLOSE 1e-10\nINNER_MAXIMUM 1000\nLINEAR_ACCELERATION BICGSTAB\nEND LINEAR\n"
)
_HEADS_UNIT, _CONTROL_UNIT = 971, 972


class PeerRun(NamedTuple):
    """`seconds` are of the processor. `fault` is empty if the run ended normally."""

    seconds: float
    fault: str


def peer_run(
    program: str, name_file: Path, example: Path, steps: int, kept: Path, limit: float, *, tight: bool = False
) -> PeerRun:
    """`example` is the folder that holds all of the model's files. The heads of every step go into `kept`.

    A `tight` run replaces the solver's tolerance by one of 1e-7 or less.
    """
    kept.mkdir(exist_ok=True)
    if (record := kept / "peer.json").exists():
        return PeerRun(*json.loads(record.read_text()))
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(example, Path(scratch) / "model")) / name_file.relative_to(example)
        arguments = _prepare_6(copy) if has_block(read_text(copy), "MODELS") else _prepare_2005(copy, steps)
        if tight:
            _tighten(copy.with_name(arguments[0] if arguments else SIMULATION))
        run = _timed([program, *arguments], copy.parent, limit)
        if run.fault in ("", NOT_CONVERGED) and (copy.parent / HEADS).exists():
            shutil.move(copy.parent / HEADS, kept / HEADS)
    record.write_text(json.dumps(run))
    return run


def _timed(command: list[str], folder: Path, limit: float) -> PeerRun:
    before = sum(os.times()[2:4])
    try:
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return PeerRun(limit, f"was stopped after {limit:g} s")
    said, seconds = done.stdout.lower(), sum(os.times()[2:4]) - before
    if b"failed to meet" in said or b"convergence failure" in said or b"failed to converge" in said:
        return PeerRun(seconds, NOT_CONVERGED)
    return PeerRun(seconds, "" if b"normal termination" in said and (folder / HEADS).exists() else "does not run it")


def _block(name: str, rows: list[list[str]], label: str = "") -> Block:
    return Block(name, label, "".join("\n" + " ".join(row) for row in rows))


def _prepare_6(name_file: Path) -> list[str]:
    simulation, blocks = Simulation(name_file, Findings()), read_blocks(name_file, "SIM")
    flow = simulation.flow_model(name_file)
    (model,) = (row for row in rows_of(blocks, "MODELS") if row[0].upper() == "GWF6")
    solver = next(row for row in rows_of(blocks, "SOLUTIONGROUP") if model[2].upper() in map(str.upper, row[2:]))
    kept = [block for block in blocks if block.name in ("OPTIONS", "TIMING")]
    alone = [
        _block("MODELS", [model]),
        _block("EXCHANGES", []),
        _block("SOLUTIONGROUP", [[*solver[:2], model[2]]], "1"),
    ]
    name_file.with_name(SIMULATION).write_text(written(kept + alone))
    packages = [row for row in rows_of(flow.blocks, "PACKAGES") if row[0].upper() != "OC6"]
    options = [block for block in flow.blocks if block.name == "OPTIONS"]
    flow.path.write_text(written([*options, _block("PACKAGES", [*packages, ["OC6", _CONTROL]])]))
    control = [_block("OPTIONS", [["HEAD FILEOUT", HEADS]]), _block("PERIOD", [["SAVE HEAD ALL"]], "1")]
    (name_file.parent / _CONTROL).write_text(written(control))
    return []


def _prepare_2005(name_file: Path, steps: int) -> list[str]:
    folder, lines = Folder(name_file.parent, Findings()), []
    for entry in (one for one in entries_of(name_file, read_text(name_file)) if one.kind not in _LEFT_OUT):
        found = folder.look_for(entry.file)
        file = os.path.relpath(found, folder.path) if found else f"unit-{entry.unit}.out"
        lines.append(f"{entry.kind} {entry.unit} {file}")
    lines += [f"OC {_CONTROL_UNIT} {_CONTROL}", f"DATA(BINARY) {_HEADS_UNIT} {HEADS}"]
    (name_file.parent / "compared.nam").write_text("\n".join(lines) + "\n")
    control = [(0, 0, _HEADS_UNIT, 0), *[(0, 1, 0, 0), (0, 0, 1, 0)] * steps]
    (name_file.parent / _CONTROL).write_text("".join("{:10}{:10}{:10}{:10}\n".format(*row) for row in control))
    return ["compared.nam"]


def _tighten(name_file: Path) -> None:
    text, solver = name_file.read_text(), name_file.with_name("tight.solver")
    if own := re.search(r"(?m)^NWT \d+ (.+)", text):
        settings = read_text(name_file.parent / own[1])
        solver.write_text(re.sub(r"(?m)^ *[-+.\d]\S*", "1e-7", settings, count=1))
    else:
        solver.write_text(_TIGHT_IMS if name_file.name == SIMULATION else _TIGHT_PCG)
    text = re.sub(rf"(?m)^({'|'.join(_SOLVERS)}) ", "PCG ", text)
    name_file.write_text(re.sub(r"(?im)^(IMS6|(?:PCG|NWT) \d+) \S+", rf"\1 {solver.name}", text))
