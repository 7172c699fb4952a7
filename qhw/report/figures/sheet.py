"""What a figure is drawn on: a page with a heading, a journal's column, or the user's own axes."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from qhw.errors import InputError, check_choice
from qhw.report.exports.data import provenance
from qhw.report.figures.style import (
    COLUMN,
    INK,
    MARGIN,
    MUTED,
    STYLES,
    WIDTH,
    encode_figure,
    fit_text,
    inches_across,
    literal,
)

Drawn = Any  # The new Figure, or the Axes that the user gave.

_HEADING = 0.55  # Inches.
_LINE = 0.15  # Inches: a further line of the heading.
_SCREEN_DPI = 100


class _Figure(Figure):
    """A figure that a notebook displays without pyplot, which would keep it for ever and show it twice."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return encode_figure(self, "png", dpi=2 * _SCREEN_DPI), {"width": round(_SCREEN_DPI * self.get_figwidth())}


class Heading(NamedTuple):
    """The lines above a figure. `mark` says whether it is simulated, and is all that a plain figure keeps."""

    title: str
    subtitle: str
    mark: str | None
    detail: str = ""


def mark_of(simulated: Iterable[bool]) -> str:
    """The mark of a figure that holds results of these kinds."""
    return " and ".join(sorted(set(map(provenance, simulated))))


class Sheet:
    """Gives a plot function its panels, and then their look, legend and heading.

    Attributes:
        ax: The user's axes, which are then the only panel.
        plain: Whether there is no heading: in a journal's column, and in the user's axes.
    """

    def __init__(self, ax: Axes | None, style: str) -> None:
        check_choice("style", style, STYLES)
        if ax is not None and not isinstance(ax, Axes):
            raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}. Of several, pick one: ax[0].")
        self.ax, self._journal = ax, style == "journal"
        self.plain = self._journal or ax is not None
        self._panels: list[Axes] = []
        self._users_title = ax.get_title("left") if ax else ""

    def open(self, heights: Sequence[float], columns: int = 1) -> list[Axes]:
        """Return the panels row by row. `heights` are those of the rows, in inches."""
        if self.ax is not None:
            self._panels = [self.ax]
            return [self.ax]
        figure = _Figure(figsize=(COLUMN if self.plain else WIDTH, sum(heights)), facecolor="white")
        figure.subplots_adjust(left=0.55 / figure.get_figwidth(), right=0.98)  # Where the layout will put them.
        self._panels = list(figure.subplots(len(heights), columns, squeeze=False, height_ratios=heights).flat)
        return list(self._panels)

    def finish(self, heading: Heading, handles: Iterable[Artist], *, below: float | None = None) -> Drawn:
        """Return the figure, or the user's axes. Their legend is inside them, or `below` them by so many inches."""
        for axes in self._panels:
            if axes.axison and (self.ax is None or self._journal):
                _dress(axes, journal=self._journal)
        if self.plain and heading.mark:
            place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "right"}
            style: dict[str, Any] = literal(7, weight="bold") | {"va": "bottom", "gid": "provenance"}
            self._shorten_title(self._panels[0], 0.085 * len(heading.mark))
            self._panels[0].annotate(heading.mark, (1, 1), (0, 2), **place, **style)
        if self.ax is not None:
            _add_inner_legend(self.ax, handles, below)
            return self.ax
        figure = self._panels[0].figure
        assert isinstance(figure, Figure)
        figure.set_layout_engine(ConstrainedLayoutEngine(w_pad=0.03 if self.plain else MARGIN, h_pad=0.04))
        height = figure.get_figheight() + add_legend(figure, handles, size=7 if self.plain else 8)
        figure.set_figheight(height)
        if not self.plain:
            _add_heading(figure, heading)
            engine: Any = figure.get_layout_engine()
            engine.set(rect=(0, 0, 1, height / figure.get_figheight()))
        return figure

    def _shorten_title(self, axes: Axes, taken: float) -> None:
        """Keep a title of qhw's own clear of the mark, which takes so many inches of the same line."""
        if (title := axes.get_title("left")) != self._users_title:
            axes.set_title(fit_text(title, inches_across(axes) - taken, 7), loc="left", pad=3, **literal(7))


def new_figure(height: float, heading: Heading, *, width: float = WIDTH) -> Figure:
    """Start a figure with `height` inches under its heading, for panels at fixed places."""
    figure = _Figure(figsize=(width, height), facecolor="white")
    figure.set_layout_engine("none")
    _add_heading(figure, heading)
    return figure


def _add_heading(figure: Figure, heading: Heading) -> None:
    """Make the figure taller by a heading."""
    width, total = figure.get_figwidth(), figure.get_figheight() + _HEADING + _LINE * bool(heading.detail)
    figure.set_figheight(total)
    left, top, room = MARGIN / width, 1 - 0.24 / total, width - 2 * MARGIN
    title = fit_text(heading.title, room - 0.1 * len(heading.mark or "") - 0.15, 11, weight="bold")
    figure.text(left, top, title, gid="title", **literal(11, weight="bold"))
    for gid, line, depth in (("subtitle", heading.subtitle, 0.43), ("detail", heading.detail, 0.43 + _LINE)):
        if line:
            figure.text(left, 1 - depth / total, fit_text(line, room, 8), gid=gid, **literal(8, color=MUTED))
    if heading.mark:
        box = {"boxstyle": "square,pad=0.3", "facecolor": "white", "edgecolor": INK, "linewidth": 0.8}
        style: dict[str, Any] = literal(8, weight="bold") | {"ha": "right", "bbox": box, "gid": "provenance"}
        figure.text(1 - 1.3 * left, top + 0.01 / total, heading.mark, **style)


def _dress(axes: Axes, *, journal: bool) -> None:
    """Give a panel a journal's frame, with ticks inwards, or the report's open one with a faint grid."""
    axes.set_facecolor("white")
    axes.spines[["top", "right"]].set_visible(journal)
    axes.spines[:].set(color=INK if journal else MUTED, linewidth=0.6 if journal else 0.8)
    axes.tick_params(labelsize=7 if journal else 8, color=INK if journal else MUTED, labelcolor=INK, length=3)
    if journal:
        axes.tick_params(direction="in", right=True, width=0.6)
        axes.grid(visible=False)
    else:
        axes.grid(axis="y", color="#ececec", linewidth=0.6)
        axes.set_axisbelow(True)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(**literal(8 if journal else 9))


def _entries(handles: Iterable[Artist]) -> list[Artist]:
    """One for each label, but for those that an underscore hides."""
    labelled: dict[str, Artist] = {}
    for handle in handles:
        labelled.setdefault(str(handle.get_label()), handle)
    return [handle for label, handle in labelled.items() if not label.startswith("_")]


def _count_columns(entries: Sequence[Artist], inches: float, size: float) -> int:
    """The most columns in which a legend fits, given that matplotlib fills them one by one."""
    widths = [size / 72 * (0.58 * len(str(entry.get_label())) + 3.6) for entry in entries]
    for rows in range(1, len(widths)):
        columns = -(-len(widths) // rows)
        full, extra = divmod(len(widths), columns)
        starts = [column * full + min(column, extra) for column in range(columns + 1)]
        if sum(max(widths[a:b]) for a, b in pairwise(starts)) <= inches:
            return columns
    return 1


_LEGEND: dict[str, Any] = {"columnspacing": 1.1, "handletextpad": 0.5, "handlelength": 1.8, "labelspacing": 0.35}


def add_legend(figure: Figure, handles: Iterable[Artist], *, size: float = 8) -> float:
    """Put a legend under the panels, and return its height in inches."""
    if not (entries := _entries(handles)):
        return 0.0
    place: Any = "outside lower center" if figure.get_constrained_layout() else "lower center"
    columns = _count_columns(entries, figure.get_figwidth(), size)
    font = {"family": literal(size)["fontfamily"], "size": size}
    figure.legend(handles=entries, loc=place, ncols=columns, frameon=False, prop=font, labelcolor=INK, **_LEGEND)
    return size / 72 * (1.45 * -(-len(entries) // columns) + 1)


def _add_inner_legend(axes: Axes, handles: Iterable[Artist], below: float | None) -> None:
    """The legend also lists what the user has drawn there."""
    if not (entries := _entries([*handles, *axes.get_legend_handles_labels()[0]])):
        return
    width, height = (side / axes.figure.dpi for side in axes.get_window_extent().size)
    if below is None:
        columns = min(-(-len(entries) // 6), _count_columns(entries, width, 7))
        axes.legend(handles=entries, fontsize=7, ncols=columns, edgecolor="none", **_LEGEND)
    else:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -below / height), "frameon": False}
        axes.legend(handles=entries, fontsize=7, ncols=_count_columns(entries, width, 7), **place, **_LEGEND)
