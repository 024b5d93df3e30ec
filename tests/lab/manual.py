"""The manual, for tests that do what it says."""
import re
import textwrap

from .process import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def fenced(page, language):
    blocks = re.findall(rf"^ *```{language}\n(.*?)^ *```", (ROOT / page).read_text(), re.M | re.S)
    return [textwrap.dedent(block) for block in blocks]


def commands(page, heading):
    """The first indented block under that heading."""
    section = re.split(rf"(?m)^#+ {heading}\n", (ROOT / page).read_text())[1]
    return textwrap.dedent(re.search(r"(?m)(^    .*\n)+", section)[0])
