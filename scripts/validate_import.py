"""Imports and solves every flow model in some folders, and writes the table of them in docs/validation.md.

Each result is kept, so a run that was stopped goes on where it was. Without a MODFLOW program, a model is compared with
the heads that lie beside it, if there are any. It needs FloPy.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from checkout import ROOT, import_checkout
from peer_runs import HEADS, peer_run

import_checkout()

from phreatic.core import PhreaticError, read_model, solve_flow  # noqa: E402
from phreatic.core.modflow.importing.comparison import compare_heads  # noqa: E402
from phreatic.core.modflow.importing.imported import ImportedModel  # noqa: E402
from phreatic.core.modflow.importing.read import import_modflow  # noqa: E402

START, END = "<!-- scripts/validate_import.py writes from here -->", "<!-- to here -->"
_SHORT_REASONS = {
    r"of the type (DIS[UV])": r"\1", r"Several models": "several flow models", r"MODFLOW-USG": "MODFLOW-USG",
    r"MODFLOW-96": "MODFLOW-96", r"with HUF2": "HUF2", r"names, is missing": "a file is missing",
}  # fmt: skip
_TRIED_AGAIN = 0.001  # metres, above which MODFLOW is also run to a tighter tolerance
_TIMED_TWICE = 5.0  # seconds, below which the loading of compiled code would count


class Source(NamedTuple):
    name: str
    name_file: Path
    example: Path


class Result(NamedTuple):
    """Differences are in metres, and times in seconds of the processor."""

    refused: str = ""
    cells: int = 0
    steps: int = 0
    approximated: str = ""
    remark: str = ""
    median: float | None = None
    largest: float | None = None
    reading: float | None = None
    solving: float | None = None
    modflow: float | None = None


def flow_models(folder: Path) -> Iterator[Source]:
    """Named by their folder, and by their name file too where a folder has several."""
    marks = r"(?im)^\s*(GWF6\s|BAS6?\s+\d|LGR\b)"
    candidates = (path for path in sorted(folder.rglob("*")) if path.suffix.lower() in (".nam", ".mfn", ".lgr"))
    found = [path for path in candidates if path.is_file() and re.search(marks, path.read_text("latin-1"))]
    for path in found:
        inside = path.relative_to(folder)
        is_alone = sum(other.parent == path.parent for other in found) == 1 and path.parent != folder
        name = (inside.parent if is_alone else inside.with_suffix("")).as_posix()
        yield Source(name, path, folder / inside.parts[0] if inside.parts[1:] else folder)


def validate(source: Source, kept: Path, options: argparse.Namespace) -> Result:
    started = time.process_time()
    try:
        imported = import_modflow(source.name_file, skip_refused=True)
    except PhreaticError as error:
        return Result(refused=_in_short(error, source))
    if refused := _packages(imported, "refused"):
        return Result(refused=refused)
    cells, steps = math.prod(imported.model.shape), len(imported.times)
    result = Result("", cells, steps, _packages(imported, "approximated"), reading=time.process_time() - started)
    heads, remarks = imported.heads_file, []
    if program := options.mf6 if imported.program == "MODFLOW 6" else options.mfnwt:
        program = os.path.abspath(program)
        peer = peer_run(program, source.name_file, source.example, steps, kept, options.limit)
        if has_run := (kept / HEADS).exists():
            heads, result = str(kept / HEADS), result._replace(modflow=peer.seconds)
        if peer.fault:
            remarks.append(f"MODFLOW {peer.fault}{'; against the heads beside it' * bool(heads and not has_run)}.")
    with tempfile.TemporaryDirectory() as scratch:
        try:
            path = Path(scratch) / "solved.phreatic"
            if (seconds := _solve(imported, path, options.limit)) < _TIMED_TWICE:
                seconds = _solve(imported, path, options.limit)
            result = result._replace(solving=seconds)
            if heads:
                compared = compare_heads(imported, read_model(path).snapshots(), heads)
                result = result._replace(median=compared.median, largest=compared.largest)
                if program and compared.largest > _TRIED_AGAIN:
                    tight = kept / "tight"
                    peer_run(program, source.name_file, source.example, steps, tight, options.limit, tight=True)
                    remarks += _closer(imported, path, tight / HEADS, compared.largest)
        except (PhreaticError, TimeoutError) as error:
            remarks.append(f"Not {'solved' if result.solving is None else 'compared'}: {_in_short(error, source)}.")
    return result._replace(remark=" ".join(remarks))


def _closer(imported: ImportedModel, path: Path, heads: Path, before: float) -> list[str]:
    if not heads.exists():
        return []
    largest = compare_heads(imported, read_model(path).snapshots(), str(heads)).largest
    return [f"{_rounded(1000 * largest, 0.001)} mm with MODFLOW's tolerance tightened."] * (largest < before / 2)


def _solve(imported: ImportedModel, path: Path, limit: float) -> float:
    started = time.process_time()

    def within_the_limit(share: float) -> None:
        if time.process_time() - started > limit:
            raise TimeoutError(f"stopped after {limit:g} s")

    solve_flow(imported.model, within_the_limit, path=path)
    return time.process_time() - started


def _packages(imported: ImportedModel, fate: str) -> str:
    return ", ".join(sorted({one.package for one in imported.findings if one.fate == fate}))


def _in_short(error: Exception, source: Source) -> str:
    for pattern, reason in _SHORT_REASONS.items():
        if found := re.search(pattern, str(error)):
            return found.expand(reason)
    return str(error).replace(f"{source.name_file.parent}{os.sep}", "").split(". ")[0].rstrip(".").replace("|", "/")


def _rounded(value: float | None, least: float) -> str:
    return "" if value is None else f"< {least:g}" if value < least else f"{float(f'{value:.2g}'):g}"


def tables(title: str, results: dict[str, Result]) -> str:
    """Models share a row if they are refused for one reason, or if all but their times is the same."""
    imported: dict[Result, list[str]] = {}
    refused: dict[str, list[str]] = {}
    for name, result in results.items():
        if result.refused:
            refused.setdefault(result.refused, []).append(name)
        else:
            imported.setdefault(result._replace(reading=None, solving=None, modflow=None), []).append(name)
    lines = [
        f"### {title}", "", f"Of {len(results)} flow models, {sum(map(len, imported.values()))} are imported.", "",
        "| imported | cells | steps | median, mm | largest, mm | reading, s | solving, s | MODFLOW, s | remarks |",
        "| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | --- |",
    ]  # fmt: skip
    for names in imported.values():
        one = results[names[0]]
        differences = (_rounded(value and 1000 * value, 0.001) for value in (one.median, one.largest))
        times = (_rounded(value, 0.01) for value in (one.reading, one.solving, one.modflow))
        remarks = f"Approximated: {one.approximated}. " * bool(one.approximated) + one.remark
        lines.append(_row(", ".join(names), f"{one.cells:,}", str(one.steps), *differences, *times, remarks.strip()))
    lines += ["", "| refused for | models |", "| --- | --- |"]
    return "\n".join(lines + [_row(reason, ", ".join(names)) for reason, names in sorted(refused.items())])


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", metavar="[TITLE=]FOLDER", help="searched for name files")
    parser.add_argument("--results", type=Path, required=True, help="the folder in which results are kept")
    parser.add_argument("--mf6", help="the program MODFLOW 6")
    parser.add_argument("--mfnwt", help="the program MODFLOW-NWT, which also runs the models of MODFLOW-2005")
    parser.add_argument("--again", metavar="PATTERN", help="imports these anew; MODFLOW's runs are kept")
    parser.add_argument("--only", metavar="PATTERN", help="runs only these, and writes no table")
    parser.add_argument("--limit", type=float, default=600.0, help="seconds for each program on each model")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "validation.md", help="has the table's markers")
    return parser.parse_args()


def _results(folder: Path, options: argparse.Namespace) -> Iterator[tuple[str, Result]]:
    for source in (one for one in flow_models(folder) if re.search(options.only or "", one.name)):
        (kept := options.results / folder.name / source.name).mkdir(parents=True, exist_ok=True)
        if not (record := kept / "result.json").exists() or (options.again and re.search(options.again, source.name)):
            try:
                found = validate(source, kept, options)._asdict()
            except Exception as error:  # Nothing is kept, so the next run tries again.
                traceback.print_exc()
                yield source.name, Result(refused=f"a fault in Phreatic ({type(error).__name__})")
                continue
            record.write_text(json.dumps(found))
            print(source.name, {name: value for name, value in found.items() if value not in (None, "")}, flush=True)
        yield source.name, Result(**json.loads(record.read_text()))


def main() -> None:
    options, sections = _options(), []
    os.environ["PHREATIC_LANGUAGE"] = "en"
    warnings.simplefilter("ignore", UserWarning)
    import flopy  # noqa: F401  # Its loading is no part of the first model's time.

    for title, _, name in (one.rpartition("=") for one in options.folders):
        folder = Path(name).resolve()
        sections.append(tables(title or folder.name, dict(_results(folder, options))))
    if not options.only:
        before, _, rest = options.page.read_text(encoding="utf-8").partition(START)
        parts = [before + START, *sections, END + rest.partition(END)[2]]
        options.page.write_text("\n\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
