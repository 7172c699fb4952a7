"""Several stored runs as terminal text: their list, and their comparison."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby

from rich.cells import cell_len

from qhw.experiments.summary import LARGEST_P
from qhw.memory import collector_paused
from qhw.report.exports.data import provenance
from qhw.report.text.layout import Laid, minute, page_width, paragraph, printable, sections, stack, table
from qhw.runs.comparing import Compared, RunComparison
from qhw.store.listing import Listing


def _score(run: Listing) -> str:
    """A run's score, or the range of its scores. One that has not ended well gives its status."""
    if run.damaged or run.status != "done" or not run.trends:
        return "damaged" if run.damaged else run.status
    values = sorted(trend.estimate.best for trend in run.trends)
    prefix, spec = ("p = ", ".0f") if run.trends[0].label.endswith(LARGEST_P) else ("", ".3f")
    return prefix + "..".join(dict.fromkeys(f"{value:{spec}}" for value in (values[0], values[-1])))


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _columns(listings: Sequence[Listing]) -> dict[str, list[str]]:
    columns = {
        "id": [run.id for run in listings],
        "UTC": [minute(run.created)[11:] for run in listings],
        "backend": [run.backend for run in listings],
        "ran as": [provenance(run.simulated).lower() for run in listings],
        "case": [run.case for run in listings],
        "score": [_score(run) for run in listings],
        "label": [run.label or "" for run in listings],
    }
    return {name: cells for name, cells in columns.items() if any(cells)}


def _lay(columns: dict[str, list[str]], *, keys: int) -> Laid:
    return table(list(columns), zip(*columns.values(), strict=True), left=range(len(columns)), keys=keys)


@collector_paused()
def format_listings(listings: Sequence[Listing]) -> str:
    """List stored runs. Where the lines are too long, the case goes below each run, and then the label does too."""
    if not listings:
        return "No runs are stored yet. Try: qhw run mod-p --backend ibm_kyiv"
    columns = _columns(listings)
    below = [list[str]() for _ in listings]
    for name, form in (("case", "{}"), ("label", '"{}":')):
        widths = (max(map(cell_len, {heading, *map(printable, set(cells))})) for heading, cells in columns.items())
        if name in columns and sum(width + 2 for width in widths) - 2 > page_width():
            for words, cell in zip(below, columns.pop(name), strict=True):
                words[:0] = [form.format(_one_line(cell))] if cell else []
    header, *lines = _lay(columns, keys=len(columns)).split("\n")
    wrap = cache(lambda text: "\n" + paragraph(f"  {text}", indent="  ") if text else "")
    return "\n".join([header, *(line + wrap(" ".join(words)) for line, words in zip(lines, below, strict=True))])


def format_comparison(comparison: RunComparison) -> Laid:
    """Number the runs, and give a table for each thing that they measured."""
    numbers = {run.id: number for number, run in enumerate(comparison.runs, 1)}
    columns = _columns([Listing.of(run) for run in comparison.runs])
    shown = {name: columns[name] for name in ("id", "backend", "ran as", "label", "case") if name in columns}
    blocks = [_lay({"run": list(map(str, numbers.values()))} | shown, keys=1)]
    for subject, alike in groupby(comparison.rows, key=lambda row: row.subject):
        rows = list(alike)
        sized = len({row.width for row in rows}) > 1
        header = [
            "run",
            "method",
            *["qubits"] * sized,
            "predicted",
            "mitigated [95%]",
            "against",
            "difference",
            "noise",
        ]
        body = table(header, [_cells(row, numbers, sized=sized) for row in rows], left=(0, 1, len(header) - 3))
        blocks.append(stack([_one_line(subject)], body))
    return sections(*blocks, [*_explain(comparison), *(f"Warning: {warning}" for warning in comparison.warnings)])


def _cells(row: Compared, numbers: dict[str, int], *, sized: bool) -> list[object]:
    predicted = "" if row.predicted is None else f"{row.predicted:.3f}"
    cells = [numbers[row.run], row.method, *[row.width] * sized, predicted, f"{row.mitigated}"]
    if row.reference is None:
        return [*cells, "", "", ""]
    against = f"{numbers[row.reference]} {row.reference_method if row.reference_method != row.method else ''}"
    return [*cells, against.strip(), f"{row.difference:+.3f} {'!' if row.significant else ' '}", f"{row.noise:.3f}"]


def _explain(comparison: RunComparison) -> list[str]:
    judged = [row for row in comparison.rows if row.reference]
    if not judged:
        return []
    noise = "The noise is how far apart chance puts two results, 95 times in 100."
    if len(judged) == 1:
        return [f"The difference is {'beyond the noise (!)' if judged[0].significant else 'within the noise'}.", noise]
    beyond = sum(row.significant for row in judged)
    return [
        f"Beyond the noise (!): {beyond or 'none'} of the {len(judged)} differences.",
        f"{noise} To allow for their number, a difference must exceed {comparison.widening:.2f} times its noise.",
    ]
