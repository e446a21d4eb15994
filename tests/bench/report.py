"""Figures, and the table that they are printed in."""

import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

HEADER = "| Name | Measure | sipsieve | Compared with | Ratio |\n|---|---|---|---|---|"
MEGABYTE = 1e6


@dataclass(frozen=True)
class Effort:
    quick: bool
    busy: bool = False  # other programs use the machine too

    def runs(self, full: int) -> range:
        return range(max(1, full // 5) if self.quick else full)

    def size(self, full: int) -> int:
        return full // 10 if self.quick else full


class Figure:
    def __init__(self, samples: Iterable[float], unit: str = "") -> None:
        self.samples = sorted(samples)
        self.median = statistics.median(self.samples)
        self.unit = unit

    def __str__(self) -> str:
        least, greatest = number(self.samples[0]), number(self.samples[-1])
        spread = f" ({least} to {greatest})" if least != greatest else ""
        return f"{number(self.median)} {self.unit}".rstrip() + spread


@dataclass(frozen=True)
class Row:
    measure: str
    figure: Figure
    beside: Mapping[str, Figure] = field(default_factory=dict)
    remark: str = ""

    def markdown(self, name: str) -> str:
        beside = "; ".join(f"{peer}: {figure}" for peer, figure in self.beside.items())
        return f"| `{name}` | {self.measure} | {self.figure} | {beside} | {self.remark} |"


def number(value: float) -> str:
    """Three significant digits, or all of a larger number's."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def expect(holds: object, what: str) -> None:
    """A figure means nothing unless the run did what it was meant to."""
    if not holds:
        raise RuntimeError(f"expected {what}")
