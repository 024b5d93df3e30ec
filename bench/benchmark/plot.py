"""Latency against load, as SVG."""
from pathlib import Path

from . import machine
from .machine import Failure
from .part import Figures
from .rounds import PEER
from .throughput import LABELS

COLOURS = {"memif": "#0072b2", PEER: "#d55e00"}
LINES = {"p99": ("99%", "dashtype 1 pointtype 7"), "p50": ("median", "dashtype 2 pointtype 6")}
STYLE = """
set terminal svg size 760,440 font "sans-serif,13" background "white"
set logscale xy
set xlabel "Messages a second offered"
set ylabel "Microseconds from the scheduled send"
set format x "%.0s%c"
set format y "%.0f"
set grid linecolor "#cccccc"
set key above maxrows 2
"""


def draw(figures: Figures, path: Path) -> None:
    curves = figures.get("latency_curves")
    if not curves or curves["void"]:
        raise Failure("there is nothing to plot without the figures of latency_curves")
    lines, points = [], ""
    for side, colour in COLOURS.items():
        for quantile, (name, style) in LINES.items():
            lines.append(f"'-' with linespoints linewidth 2 pointsize 0.6 linecolor '{colour}' "
                         f"{style} title '{LABELS[side]}: {name}'")
            points += "".join(f"{float(point['offered'])} {float(point['latency_us'][quantile])}\n"
                              for point in curves[side]) + "e\n"
    path.write_text(machine.run("gnuplot", feed=f"{STYLE}plot {', '.join(lines)}\n{points}"))
