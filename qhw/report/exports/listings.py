"""Several stored runs as JSON data: their list, and their comparison."""

from typing import Any

from qhw.runs.comparing import RunComparison
from qhw.store.codec import to_data
from qhw.store.listing import Listing

_FIELDS = ("id", "created", "experiment", "backend", "simulated", "status", "job_name", "case", "label", "damaged")


def listing_document(listing: Listing) -> dict[str, Any]:
    """One entry of `qhw jobs list --json`. Of several scores, `score` is the first on the most qubits."""
    headline = max(listing.trends, key=lambda trend: len(trend.qubits), default=None)
    return {key: getattr(listing, key) for key in _FIELDS} | {
        "score": headline and headline.estimate.best,
        "scores": [{"series": trend.label, **vars(trend.estimate)} for trend in listing.trends],
    }


def comparison_document(comparison: RunComparison) -> dict[str, Any]:
    """What `qhw compare --json` prints."""
    return {
        "runs": [listing_document(Listing.of(run)) for run in comparison.runs],
        "rows": list(map(to_data, comparison.rows)),
        "widening": comparison.widening,
        "warnings": list(comparison.warnings),
    }
