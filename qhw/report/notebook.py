"""The tables by which plans and runs show themselves in a notebook: what the terminal prints, set in HTML."""

from typing import Any

from qhw.display import as_text, without_mathematics
from qhw.planning.plan import Plan
from qhw.report.text.layout import Laid, Table, printable
from qhw.report.text.listings import format_comparison
from qhw.report.text.replays import format_replay
from qhw.report.text.runs import lay_out_plan, lay_out_run
from qhw.runs.comparing import RunComparison
from qhw.runs.replay import Replay
from qhw.store.record import Run

MOST_ROWS = 100  # Of one table. A notebook stores all that it shows.

_LAYOUTS: dict[type, Any] = {
    Plan: lay_out_plan,
    Run: lay_out_run,
    Replay: format_replay,
    RunComparison: format_comparison,
}
# The rest of the look, such as the colours of a dark theme, is the notebook's own.
_STYLE = (
    "<style>"
    ".qhw p{margin:.6em 0;overflow-wrap:anywhere}"
    ".qhw .rows{margin:.6em 0;max-height:45em;overflow:auto}"
    ".qhw table{margin:0;font-variant-numeric:tabular-nums}"
    ".qhw td,.qhw th{padding:.2em .7em;text-align:right;white-space:pre}"
    ".qhw .left{text-align:left}"
    ".qhw .bar{text-align:left;font-family:monospace;letter-spacing:-.06em;color:#3a8fc7}"
    ".qhw .warning{display:block;margin:.3em 0;padding:.2em .6em;border-left:4px solid #d55e00}"
    "</style>"
)


def as_html(record: Any) -> str | None:
    """Return a record's tables, or None if its repr says enough."""
    lay_out = _LAYOUTS.get(type(record))
    return set_in_html(lay_out(record)) if lay_out else None


def set_in_html(laid: Laid) -> str:
    """Set text that was laid out for a terminal. Nothing in it is read as markup or as mathematics."""
    pieces = []
    for part in laid.parts:
        if isinstance(part, Table):
            pieces.append(_set_table(part))
        elif isinstance(part, str):
            pieces.append(f"<pre>{as_text(printable(part))}</pre>")
        else:
            pieces.append(f"<p>{''.join(map(_set_sentence, part))}</p>")
    return without_mathematics(f'<div class="qhw">{_STYLE}{"".join(pieces)}</div>')


def _set_sentence(sentence: str) -> str:
    text = as_text(printable(sentence))
    if sentence.startswith("Warning"):
        return f'<strong class="warning">{text}</strong>'
    for mark in ("SIMULATED", "HARDWARE"):
        text = text.replace(f": {mark}, ", f": <strong>{mark}</strong>, ")
    return f"{text}<br>"


def _set_table(table: Table) -> str:
    def set_row(cells: list[str], tag: str) -> str:
        set_cells = (f"<{tag}{look}>{as_text(cell)}</{tag}>" for cell, look in zip(cells, looks, strict=True))
        return f"<tr>{''.join(set_cells)}</tr>"

    looks = []
    for column, heading in enumerate(table.header):
        kind = "left" if heading else "bar"  # Only the bars have no heading.
        looks.append(f' class="{kind}"' if column in table.left else "")
    body = "".join(set_row(row, "td") for row in table.rows[:MOST_ROWS])
    whole = f'<div class="rows"><table><thead>{set_row(table.header, "th")}</thead><tbody>{body}</tbody></table></div>'
    if len(table.rows) > MOST_ROWS:
        whole += f"<p>These are the first {MOST_ROWS} of {len(table.rows):,} rows. Printed as text, it has all.</p>"
    return whole
