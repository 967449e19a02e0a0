"""The few pieces of HTML that reports are made of. Every text is escaped here."""

from __future__ import annotations

import html
from collections.abc import Iterable


def escaped(text: object) -> str:
    return html.escape(str(text))


def element(tag: str, text: object, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escaped(text)}</{tag}>"


def bullets(texts: Iterable[str], attributes: str = "") -> str:
    return f"<ul{attributes}>{''.join(element('li', text) for text in texts)}</ul>"


def table(rows: Iterable[Iterable[str]], headings: Iterable[str] = (), kind: str = "") -> str:
    """Of cells that are HTML already. The headings are repeated on each printed page."""
    head = f"<thead><tr>{cells}</tr></thead>\n" if (cells := "".join(headings)) else ""
    body = "".join(f"<tr>{''.join(row)}</tr>\n" for row in rows)
    return f'<div class="{f"table {kind}".strip()}"><table>\n{head}{body}</table></div>'


def section(title: str, content: Iterable[str]) -> str:
    return "\n".join(["<section>", element("h2", title), *content, "</section>"])


def folded(title: str, content: Iterable[str]) -> str:
    return "\n".join([f"<details><summary>{element('h2', title)}</summary>", *content, "</details>"])
