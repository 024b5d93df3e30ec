"""The shape of every part of the benchmark. parts.py lists them."""
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .study import Study

Figures = dict[str, Any]


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


@dataclass(frozen=True)
class Part:
    """`measure` gives `void`, which is None or why the figures do not count, and any `ratios`."""
    key: str  # of its figures
    heading: str
    measure: Callable[[Study], Figures]
    tables: Callable[[Figures], Iterable[Table]]
    targets: Mapping[str, float] = field(default_factory=dict)  # by ratio
    quick: bool = False
    memory: int = 1  # times the subscribers, beside the gateways that the study keeps
    needs_osmostp: bool = False
    packages: Sequence[str] = ()
    programs: Sequence[str] = ()

    def names(self) -> list[str]:
        """For --only and --skip."""
        return list(dict.fromkeys([*self.targets, self.key]))


def facts(*rows: tuple[str, str], note: str = "") -> list[Table]:
    return [Table(("", ""), rows, note)]


def number(value: float | None, form: str = ",.0f") -> str:
    return "-" if value is None else format(value, form)
