"""The look of the figures in docs/images."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
COLOURS = {"implicit": "#1f5fbf", "explicit": "#d9731a", "other": "#666666"}


def panels(titles: tuple[str, ...], x_label: str, y_label: str) -> tuple[Figure, Any]:
    """A row of charts."""
    figure = Figure(figsize=(max(6.0, 2.9 * len(titles)), 3.4), layout="constrained")
    axes = figure.subplots(1, len(titles), squeeze=False)[0]
    for axis, title in zip(axes, titles, strict=True):
        axis.set(title=title, xlabel=x_label)
        axis.grid(alpha=0.25)
        axis.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel(y_label)
    return figure, axes


def save(figure: Figure, name: str, log: bool = False) -> None:
    """Add the first chart's legend below, and write the file."""
    for axis in figure.axes if log else ():
        axis.set_yscale("log")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    columns = len(labels) if len(labels) <= 3 else 2
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    figure.savefig(IMAGES / f"{name}.png", dpi=90)
