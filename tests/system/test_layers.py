"""The source keeps to the table of folders in docs/architecture.md."""
import re

from lab import ROOT

OUTSIDE = re.compile(r"dataplane/io/|(sys/(socket|epoll|time)|unistd|fcntl|poll|time|pthread)\.h")


def rows():
    """Each row's folders, and whether it is protocol code. A bare name is the first's sibling."""
    table = (ROOT / "docs/architecture.md").read_text().partition("## The source")[2]
    for cell in re.findall(r"(?m)^\| (`.*?) \|", table):
        first, *others = re.findall(r"`(.*?)`", cell)
        parent = first.rpartition("/")[0]
        others = [name if "/" in name else f"{parent}/{name}" for name in others]
        yield [first, *others], "*" in cell


ROWS = list(rows())
SOURCES = [path.relative_to(ROOT) for top in ["dataplane", "gateway", "include", "bench"]
           for path in (ROOT / top).rglob("*.[ch]")]


def row_of(path):
    """The first row that holds it, so a library's own folders may use each other."""
    return next((number for number, (folders, _) in enumerate(ROWS)
                 if any(str(path).startswith(folder + "/") for folder in folders)), None)


def includes():
    found = [(path, name) for path in SOURCES
             for name in re.findall(r'#include [<"](.*)[">]', (ROOT / path).read_text())]
    assert found
    return found


def test_the_table_has_every_folder_and_no_other():
    assert [path for path in SOURCES if row_of(path) is None] == []
    assert [folder for folders, _ in ROWS for folder in folders
            if not (ROOT / folder).is_dir()] == []


def test_a_folder_uses_only_those_above_it():
    assert [(path, name) for path, name in includes() if (row_of(name) or 0) > row_of(path)] == []


def test_protocol_code_includes_no_input_output_or_clock():
    assert [(path, name) for path, name in includes()
            if ROWS[row_of(path)][1] and OUTSIDE.match(name)] == []
