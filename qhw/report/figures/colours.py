"""The colour scale of errors and losses on a chip."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from qhw.report.figures.canvas import add_panel
from qhw.report.figures.layout import Places
from qhw.report.figures.style import INK, MUTED, literal

# Darker is worse, with or without colour. The palest shades would vanish on white paper.
ERROR_COLOURS = ListedColormap(colormaps["YlGnBu"](np.arange(56, 256)))

_LEAST_ERROR = 1e-5  # A logarithmic scale cannot show an error of zero.


def scale_errors(errors: list[float]) -> ScalarMappable:
    """A few very bad parts would squeeze the rest into one shade, so the scale ends before them."""
    low, high = np.percentile(np.maximum(errors or [0.01], _LEAST_ERROR), [0, 95])
    return ScalarMappable(LogNorm(low, max(high, 2 * low), clip=True), ERROR_COLOURS)


def colour_errors(scale: ScalarMappable, errors: Sequence[float]) -> Places:
    """Return a row of RGBA for each error."""
    return np.asarray(scale.to_rgba(np.maximum(errors, _LEAST_ERROR))) if errors else np.empty((0, 4))


def foot_bar(figure: Figure, left: float) -> Axes:
    """Make room for a colour bar in the foot of a figure, `left` inches from its edge."""
    return add_panel(figure, (left, 0.62, 2.6, 0.1))


def inset_bar(axes: Axes, left: float, width: float) -> Axes:
    """Make room for a colour bar under a panel. `left` and `width` are shares of the panel's width."""
    under = ScaledTranslation(0, -0.3, axes.figure.dpi_scale_trans)
    # Across, it goes with the panel, and up, it is measured in inches from the panel's foot.
    foot = ScaledTranslation(0, 0, axes.transAxes)  # type: ignore[arg-type]
    inches = axes.figure.dpi_scale_trans + foot + under
    return axes.inset_axes((left, 0, width, 0.08), transform=blended_transform_factory(axes.transAxes, inches))


def draw_colour_bar(axes: Axes, scale: ScalarMappable, label: str, *, size: float = 8) -> None:
    """Explain a scale."""
    bar = axes.figure.colorbar(scale, cax=axes, orientation="horizontal", extend="max")
    low, high = scale.get_clim()
    ticks = np.geomspace(low, high, 4 if size >= 8 else 3)
    bar.set_ticks(list(ticks), labels=[f"{float(f'{100 * tick:.2g}'):g}%" for tick in ticks])
    bar.minorticks_off()
    axes.tick_params(labelsize=size - 0.5, length=2, color=MUTED, labelcolor=INK)
    axes.spines[:].set_linewidth(0.4)
    axes.set_title(label, loc="left", pad=4, **literal(size))
