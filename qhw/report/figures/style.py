"""What every figure shares: its sizes, its colours, users' text, and saving.

Matplotlib is imported where it is used, so that checking a path costs nothing.
"""

import io
import math
import os
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from qhw.errors import InputError
from qhw.files import FilePath, write_bytes
from qhw.report.text.layout import without_middle

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
STYLES = ("report", "journal")
WIDTH = 7.0  # Inches: the two columns of a journal page.
COLUMN = 3.375  # Inches: one of them.
MARGIN = 0.12  # Inches.

INK, MUTED = "#1a1a1a", "#595959"
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, AMBER = "#0072b2", "#d55e00", "#009e73", "#ffd27f"

_FONT = "DejaVu Sans"  # It ships with matplotlib.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "Arial Unicode MS", "Microsoft YaHei")
_LONGEST_TEXT = 200  # Characters: more than fit across any figure.


def check_figure_path(path: FilePath) -> None:
    """Refuse a path to which `save_figure` could not write."""
    target = os.path.expanduser(path)
    if _format_of(path) not in FORMATS:
        raise InputError(f"Cannot write a figure to {path}: its name must end in .png, .svg or .pdf.")
    if os.path.isdir(target):
        raise InputError(f"Cannot write {path}: it is a directory. Give the path of a file.")
    if not os.path.isdir(os.path.dirname(target) or os.curdir):
        raise InputError(f"Cannot write {path}: its directory does not exist. Create it first.")


def save_figure(figure: "Figure | Axes", path: FilePath) -> None:
    """Write a figure, or the one that holds some axes, as PNG at 300 dpi, SVG or PDF, by the extension of `path`."""
    check_figure_path(path)
    if not hasattr(figure, "figure"):
        raise InputError(f"save_figure takes a figure, such as plot_run returns, not a {type(figure).__name__}.")
    whole: Any = figure.figure.figure  # Axes may lie in a subfigure, and a figure is its own.
    write_bytes(path, encode_figure(whole, _format_of(path)))


def encode_figure(figure: "Figure", kind: str, *, dpi: int = 300) -> bytes:
    """Return a figure as the bytes of a file in one of `FORMATS`."""
    from matplotlib import rc_context

    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    stream = io.BytesIO()
    # Publishers refuse the default Type 3 fonts, and a random salt would change an SVG at each saving.
    # Neither has an argument of its own.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "qhw"}):
        figure.savefig(stream, format=kind, dpi=dpi, facecolor="white", metadata=undated.get(kind))
    return stream.getvalue()


def _format_of(path: FilePath) -> str:
    return os.path.splitext(path)[1].removeprefix(".").lower()


def escape_character(character: str) -> str:
    r"""Spell a character that cannot be shown, such as `\x00`."""
    return character.encode("unicode_escape").decode()


def shorten(text: str, limit: int) -> str:
    """Cut a text to `limit` characters, ending in an ellipsis if anything was cut."""
    return text if len(text) <= limit else text[: limit - 1] + "…"


@cache
def _fonts() -> tuple[list[str], frozenset[int]]:
    """The installed font families to draw with, and the characters that they have."""
    from matplotlib import font_manager

    installed = set(font_manager.get_font_names())
    families = [_FONT, *(family for family in _FALLBACK_FONTS if family in installed)]
    paths = (font_manager.findfont(font_manager.FontProperties(family=[family])) for family in families)
    return families, frozenset(code for path in paths for code in font_manager.get_font(path).get_charmap())


def literal(size: float, *, weight: str = "normal", color: Any = INK) -> dict[str, Any]:
    """The keywords with which matplotlib draws a text as it is, and never as mathematics or TeX."""
    font = {"fontfamily": _fonts()[0], "fontsize": size, "fontweight": weight}
    return {**font, "color": color, "parse_math": False, "usetex": False}


def fit_text(text: str, inches: float, size: float, *, weight: str = "normal", keep_end: bool = False) -> str:
    """Shorten a text to one line of a given width, spelling out the characters that no font can draw.

    Args:
        keep_end: Cut its middle. The names of a family of circuits differ at their ends.
    """
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    families, known = _fonts()
    cut = without_middle if keep_end else shorten
    text = cut(text, _LONGEST_TEXT)
    text = "".join(c if c.isprintable() and ord(c) in known else escape_character(c) for c in text)
    font = FontProperties(family=families, size=size, weight=weight)
    while len(text) > 1:
        width = text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72
        if width <= inches:
            break
        text = cut(text, max(1, int(len(text) * inches / width)))
    return text


def style_axes(axes: "Axes", *, x: str = "", y: str = "") -> None:
    """Label a panel's axes. The rest of its look is the sheet's, or the user's."""
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)


def inches_across(axes: "Axes") -> float:
    """About how wide a panel will be."""
    return float(axes.get_window_extent().width / axes.figure.dpi)


def name_ticks(axes: "Axes", places: Sequence[float], labels: Sequence[str]) -> None:
    """Label the x axis. Labels that would collide stand upright, and if they still would, some are left out."""
    room = inches_across(axes)
    sizes = [max(map(len, label.split("\n"))) + 1 for label in labels]
    widest = max(((a + b) / 2 for a, b in pairwise(sizes)), default=0)  # From one label's middle to the next one's.
    if 0.075 * len(labels) * widest <= room:
        axes.set_xticks(places, labels, rotation=0, parse_math=False)
    else:
        step = math.ceil(len(labels) / (9 * room))
        axes.set_xticks(places[::step], labels[::step], rotation=90, parse_math=False)
