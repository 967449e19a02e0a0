"""The manual against the product."""

import re

from build_reference import FOLDER, pages
from checkout import ROOT


def test_the_reference_is_todays():
    written = {file.name: file.read_text(encoding="utf-8") for file in FOLDER.iterdir()}
    assert written == pages(), "Run scripts/build_reference.py."


def test_every_link_leads_somewhere():
    links = [
        (page, target)
        for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md"))
        for target in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 30
    for page, target in links:
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        assert file.exists(), (page, target)
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], (page, target)
