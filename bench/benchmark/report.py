"""A run's figures as text, or as the Markdown of docs/performance.md."""
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

from .machine import Failure
from .part import Figures, Part, Table, number
from .parts import PARTS

WIDTH = 110
TITLE = "# Performance"


def void_parts(figures: Figures) -> Iterator[str]:
    """Why a figure that was asked for is missing or does not count."""
    for part in PARTS:
        if reason := figures.get(part.key, {}).get("void"):
            yield f"{part.key}: {reason}"


def _preamble(figures: Figures) -> str:
    machine, load = figures["machine"], figures["load"]
    clock = f" at {machine['megahertz']:,.0f} MHz" if machine["megahertz"] else ""
    return (f"Measured on {machine['cpu']}{clock} under Linux {machine['kernel']}, with "
            f"{', '.join(figures['versions'].values())}. The reference load has {load['sgsns']} "
            f"SGSNs, a pool of {load['vlrs']} VLRs and {load['subscribers']:,} subscribers. The "
            "server has one core and the generator another. A rate is the median of "
            f"{load['rounds']} x {load['seconds']:g} s or less, and its spread is their range over "
            "that median. There was no NIC: nothing here says what a real one would carry.")


def _sections(figures: Figures) -> Iterator[tuple[str, str, list[Table]]]:
    """Key, heading and tables. A part that is void shows no figure."""
    rows = [[f"`{name}`", number(ratio, ".2f"), f"{target:g}",
             "void" if ratio is None else "met" if ratio >= target else "missed"]
            for part in PARTS for name, target in part.targets.items() if name in figures["ratios"]
            for ratio in [figures["ratios"][name]]]
    if rows:
        yield "ratios", "Ratios", [Table(("Ratio", "Measured", "Target", ""), rows)]
    for part in PARTS:
        if (own := figures.get(part.key)) and not own["void"]:
            yield part.key, part.heading, list(part.tables(own))


def _paragraph(words: str) -> list[str]:
    return ["", *textwrap.wrap(words, WIDTH, break_on_hyphens=False)] if words else []


def text(figures: Figures) -> Iterator[str]:
    yield from _paragraph(_preamble(figures))[1:]
    for _, heading, tables in _sections(figures):
        yield from ("", heading)
        for table in tables:
            rows = [[cell.strip("`") for cell in row] for row in (table.columns, *table.rows)]
            first, *widths = (max(map(len, column)) for column in zip(*rows))
            for label, *cells in filter(any, rows):
                yield "  ".join(["", label.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
            yield from (f"  {line}" for line in _paragraph(table.note)[1:])


def markdown(figures: Figures, plot: Path | None) -> Iterator[str]:
    """The plot is taken to lie beside the page."""
    yield from (TITLE, "",
                "`bench/compare --markdown` writes this page. [The benchmark](benchmark.md) has "
                "the method of each figure, and", "[sizing](sizing.md#8-to-32-cores) a projection "
                "to more cores.")
    yield from _paragraph(_preamble(figures))
    for key, heading, tables in _sections(figures):
        yield from ("", f"## {heading}")
        if plot and key == "latency_curves":
            yield from ("", f"![Latency against load, of gsgw and of OsmoSTP]({plot.name})")
        for table in tables:
            lines = [f"| {' | '.join(row)} |" for row in (table.columns, *table.rows)]
            yield from ("", lines[0], "|---" * len(table.columns) + "|", *lines[1:])
            yield from _paragraph(table.note)


def check_updatable(parts: Iterable[Part]) -> None:
    if keys := [part.key for part in parts if part.targets]:
        raise Failure(f"--update would leave the table of ratios behind for {', '.join(keys)}; "
                      "choose other parts with --only, or write the whole page with --markdown")


def updated(page: str, figures: Figures, plot: Path | None) -> str:
    """The page with the sections of these figures replaced or added, and all else as it was."""
    def sections(whole: str) -> dict[str, str]:
        return {section.partition("\n")[0]: section
                for section in re.split(r"\n\n(?=## )", whole.rstrip("\n"))}

    check_updatable(part for part in PARTS if part.key in figures)
    old = sections(page)
    merged = old | sections("\n".join(markdown(figures, plot))) | {TITLE: old[TITLE]}
    places = {f"## {part.heading}": place for place, part in enumerate(PARTS)}
    headings = sorted(merged, key=lambda heading: places.get(heading, -1))
    return "\n\n".join(merged[heading] for heading in headings) + "\n"
