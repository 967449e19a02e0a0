"""A contract for import-linter, which has none for names that begin with an underscore."""

from __future__ import annotations

from typing import Any

from importlinter import Contract, ContractCheck, fields, output


class NothingPrivate(Contract):
    """No module of `importer` imports a module of `imported` that has an underscore before any part of its name."""

    importer = fields.StringField()
    imported = fields.StringField()

    def check(self, graph: Any, verbose: bool) -> ContractCheck:
        faults = [
            f"{module} -> {other}"
            for module in sorted(graph.find_descendants(self.importer))
            for other in graph.find_modules_directly_imported_by(module)
            if other.startswith(f"{self.imported}.") and "._" in other
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for fault in check.metadata["faults"]:
            output.print_error(fault)
