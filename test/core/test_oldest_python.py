import ast

from checkout import ROOT


def test_no_index_assigns_without_brackets():
    """Python 3.9 cannot parse `a[b := c]`, and neither ruff nor a newer Python's parser says so."""
    found = []
    for path in (path for folder in ("core", "algorithms") for path in (ROOT / folder).rglob("*.py")):
        if b":=" not in (source := path.read_bytes()):
            continue
        lines = source.splitlines()
        for index in (node.slice for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Subscript)):
            for part in index.elts if isinstance(index, ast.Tuple) else [index]:
                if isinstance(part, ast.NamedExpr) and not lines[part.lineno - 1][: part.col_offset].endswith(b"("):
                    found.append(f"{path.name}:{part.lineno}")
    assert not found
