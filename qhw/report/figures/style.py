"""What every figure shares: its heading, its colours, users' text, and saving.

Matplotlib is imported where it is used, so that checking a path costs nothing.
"""

import io
import os
from collections.abc import Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from qhw.errors import InputError
from qhw.files import FilePath, write_bytes

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
WIDTH = 7.0  # Inches: the two columns of a journal page.
HEADING = 0.55  # Inches.
MARGIN = 0.12  # Inches.

INK, MUTED = "#1a1a1a", "#595959"
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, AMBER = "#0072b2", "#d55e00", "#009e73", "#ffd27f"

_LINE = 0.15  # Inches: a further line of the heading.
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


def save_figure(figure: "Figure", path: FilePath) -> None:
    """Write a figure as PNG at 300 dpi, SVG or PDF, by the extension of `path`."""
    check_figure_path(path)
    write_bytes(path, encode_figure(figure, _format_of(path)))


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


def count_of(count: int, noun: str) -> str:
    """Return "1 qubit" or "1,200 qubits"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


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


def fit_text(text: str, inches: float, size: float, *, weight: str = "normal") -> str:
    """Shorten a text to one line of a given width, spelling out the characters that no font can draw."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    families, known = _fonts()
    text = shorten(text, _LONGEST_TEXT)
    text = "".join(c if c.isprintable() and ord(c) in known else escape_character(c) for c in text)
    font = FontProperties(family=families, size=size, weight=weight)
    while len(text) > 1:
        width = text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72
        if width <= inches:
            break
        text = shorten(text, max(1, int(len(text) * inches / width)))
    return text


def new_figure(
    height: float, title: str, subtitle: str, *, mark: str | None, width: float = WIDTH, detail: str = ""
) -> "Figure":
    """Start a figure of `height` inches under a heading, in which `mark` gives the provenance."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    total = height + HEADING + _LINE * bool(detail)
    layout = ConstrainedLayoutEngine(rect=(0, 0, 1, height / total), w_pad=MARGIN, h_pad=0.05)
    figure = Figure(figsize=(width, total), facecolor="white", layout=layout)
    left, top, room = MARGIN / width, 1 - 0.24 / total, width - 2 * MARGIN
    title = fit_text(title, room - 0.1 * len(mark or "") - 0.15, 11, weight="bold")
    figure.text(left, top, title, gid="title", **literal(11, weight="bold"))
    subtitle = fit_text(subtitle, room, 8)
    figure.text(left, 1 - 0.43 / total, subtitle, gid="subtitle", **literal(8, color=MUTED))
    if detail:
        figure.text(
            left, 1 - (0.43 + _LINE) / total, fit_text(detail, room, 8), gid="detail", **literal(8, color=MUTED)
        )
    if mark:
        box = {"boxstyle": "square,pad=0.3", "facecolor": "white", "edgecolor": INK, "linewidth": 0.8}
        style = literal(8, weight="bold")
        figure.text(1 - 1.3 * left, top + 0.01 / total, mark, ha="right", bbox=box, gid="provenance", **style)
    return figure


def style_axes(axes: "Axes", *, x: str = "", y: str = "") -> None:
    """Give a panel the common look, and label its axes."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.set_facecolor("white")
    axes.tick_params(labelsize=8, color=MUTED, labelcolor=INK, length=3)
    axes.grid(axis="y", color="#ececec", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.set_xlabel(x, **literal(9))
    axes.set_ylabel(y, **literal(9))


def add_legend(figure: "Figure", handles: Iterable["Artist"], *, columns: int = 4) -> None:
    """Put a legend under the panels, with one entry for each label."""
    entries: Sequence[Artist] = list({handle.get_label(): handle for handle in handles}.values())
    place: Any = "outside lower center" if figure.get_constrained_layout() else "lower center"
    figure.legend(
        handles=entries,
        loc=place,
        ncols=columns,
        frameon=False,
        fontsize=8,
        labelcolor=INK,
        columnspacing=1.3,
        handletextpad=0.5,
    )
