"""Prints how many cases passed and how many did not, from pytest's XML or Meson's JSON log."""
import json
import re
import sys
from pathlib import Path
from typing import Iterator
from xml.etree import ElementTree


def pytest_cases(report: Path) -> Iterator[bool]:
    for case in ElementTree.parse(report).iter("testcase"):
        yield not any(child.tag in ("failure", "error", "skipped") for child in case)


def cmocka_cases(report: Path) -> Iterator[bool]:
    """A planned case with no result fails. So does a program that fails with no case to blame."""
    for line in report.read_text().splitlines():
        program = json.loads(line)
        output = program["stdout"]
        planned = sum(map(int, re.findall(r"^1\.\.(\d+)", output, re.MULTILINE)))
        cases = [not failed and "# SKIP" not in rest
                 for failed, rest in re.findall(r"^(not )?ok \d+(.*)", output, re.MULTILINE)]
        cases += [False] * (planned - len(cases))
        if all(cases) and (not cases or program["result"] != "OK"):
            cases.append(False)
        yield from cases


def main(report: Path) -> None:
    if not report.exists():
        sys.exit(f"{report} was not written")
    cases = list((pytest_cases if report.suffix == ".xml" else cmocka_cases)(report))
    print(cases.count(True), cases.count(False))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
