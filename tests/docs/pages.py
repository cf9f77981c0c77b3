"""The manual's pages, and the blocks of code in them."""

import re

from tests.service.support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def blocks(page):
    """Each fenced block's language and text."""
    return FENCE.findall(page.read_text())


def prose(page):
    return FENCE.sub("", page.read_text())
