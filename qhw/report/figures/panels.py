"""The frame of a run's figure: its heading, its panels, and the panel of its copies."""

from itertools import product

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qhw.experiments.catalog import presentation_of
from qhw.experiments.summary import CopyScore
from qhw.report.exports.data import provenance
from qhw.report.figures.style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    VERMILION,
    add_legend,
    count_of,
    fit_text,
    literal,
    new_figure,
    style_axes,
)
from qhw.report.words import describe_copy_scores, describe_settings
from qhw.store.record import Run

# A method has the same colour and marker in every run.
_LOOKS = {
    "parity": (BLUE, "o"),
    "walk": (VERMILION, "s"),
    "qiskit": (GREEN, "^"),
    "product": ("#cc79a7", "v"),
    "visit-all": ("#e69f00", "P"),
}
_COPIES_HEIGHT = 1.9  # Inches.


def look_of(method: str) -> tuple[str, str]:
    """Return a method's colour and marker."""
    return _LOOKS.get(method, (MUTED, "X"))


class Frame:
    """A figure under a run's heading, with `height` inches for its own panels, and one below for any copies."""

    def __init__(self, run: Run, height: float, subject: str) -> None:
        plan, measured = run.plan, len(run.finished)
        self._plan, self._copies = plan, run.result.summary.copies if run.result else ()
        facts = [f"calibrated {plan.calibration.date[:10]}"] if plan.calibration.date else []
        facts += [count_of(plan.settings.shots, "shot"), f"run {run.id}"]
        if measured < len(plan.points):
            facts.append(f"only {measured:,} of {len(plan.points):,} points")
        self._height = height
        self.figure = new_figure(
            height + _COPIES_HEIGHT * bool(self._copies),
            f"{plan.title}: {subject}",
            " · ".join([fit_text(plan.backend, 1.6, 8), *facts]),
            mark=provenance(plan.simulated),
            detail=" · ".join(describe_settings(plan)),
        )

    def panels(self, rows: int, columns: int = 1) -> list[Axes]:
        """Make the figure's own panels, on the same axes."""
        # About half an inch of the height goes to the legend.
        heights = [(self._height - 0.5) / rows] * rows + [_COPIES_HEIGHT] * bool(self._copies)
        self._grid = self.figure.add_gridspec(len(heights), columns, height_ratios=heights)
        panels: list[Axes] = []
        for row, column in product(range(rows), range(columns)):
            first = panels[0] if panels else None
            panels.append(self.figure.add_subplot(self._grid[row, column], sharex=first, sharey=first))
            panels[-1].tick_params(labelbottom=row == rows - 1, labelleft=column == 0)
        return panels

    def stack(self, count: int, *, x: str, y: str) -> list[Axes]:
        """Make one panel for each method, from 0 to 1."""
        panels = self.panels(count)
        for axes in panels:
            style_axes(axes, x=x if axes is panels[-1] else "", y=y)
            axes.set_ylim(-0.04, 1.06)
        return panels

    def finish(self, handles: list[Artist], *, columns: int = 4) -> Figure:
        """Draw the copies and the legend."""
        if self._copies:
            handles = [*handles, *self._draw_copies(self.figure.add_subplot(self._grid[-1, :]))]
        add_legend(self.figure, handles, columns=columns)
        return self.figure

    def _draw_copies(self, axes: Axes) -> list[Artist]:
        plan = self._plan
        groups: dict[str, list[CopyScore]] = {}
        for copy in sorted(self._copies, key=lambda copy: -copy.width):
            own = groups.setdefault(copy.method, [])
            own += [copy] * (not own or own[0].width == copy.width)
        style_axes(axes, x="Copy", y=presentation_of(plan).success)
        widest = ", at the greatest width" * (sum(map(len, groups.values())) < len(self._copies))
        axes.set_title(describe_copy_scores(plan) + widest, loc="left", **literal(9))
        handles: list[Artist] = []
        for index, method in enumerate(method for method in plan.methods if method in groups):
            own, (colour, marker) = groups[method], look_of(method) if len(groups) > 1 else (BLUE, "o")
            xs = [copy.copy + 0.6 * (index + 0.5) / len(groups) - 0.3 for copy in own]
            lows, highs = [copy.mitigated.low for copy in own], [copy.mitigated.high for copy in own]
            axes.vlines(xs, lows, highs, color=colour, lw=1, label=f"{method}, each copy's interval")
            best, label = [copy.mitigated.best for copy in own], f"{method}, each copy"
            handles += axes.plot(xs, best, ls="none", marker=marker, ms=3.5, color=colour, label=label)
            predicted = [copy.predicted for copy in own]
            handles += axes.plot(xs, predicted, ls="none", marker="_", ms=8, color=INK, label="a copy's prediction")
            if odd := [(x, copy.mitigated.best) for x, copy in zip(xs, own, strict=True) if copy.differs]:
                places, values = zip(*odd, strict=True)
                label = "differs from the rest"
                handles += axes.plot(places, values, "D", ms=8.5, mfc="none", mec=VERMILION, mew=1.2, label=label)
        axes.xaxis.set_major_locator(MaxNLocator(30, integer=True))
        axes.set_xlim(0.4, plan.copies + 0.6)
        axes.margins(y=0.12)
        return handles
