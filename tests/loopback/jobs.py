"""The service's record of a job."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from tests.loopback.accounts import Instance
    from tests.loopback.programs import Program


def now() -> str:
    return datetime.now(UTC).isoformat().replace("+00:00", "Z")


@dataclass(eq=False)
class Job:
    """`status` is Queued, Running, Completed, Failed, Cancelled, or any string that a test assigns.

    `cost` is the API's name for the time limit that the client sent. `seconds` is what was charged.
    `counts` has one dict for each circuit once the job completes, with measurement flips undone.
    """

    id: str
    backend: str
    tags: list[str]
    cost: int | None
    session_id: str | None
    params: dict = field(repr=False)
    program: "Program" = field(repr=False)
    instance: "Instance"
    empty_results: int = 0
    deleted: bool = False
    status: str = "Queued"
    reason: str | None = None
    reason_code: int | None = None
    seconds: float = 0
    created: str = field(default_factory=now)
    started: str | None = None
    finished: str | None = None
    counts: list[dict[str, int]] | None = field(default=None, repr=False)
    result: str = field(default="", repr=False)

    @property
    def circuits(self) -> "list[QuantumCircuit]":
        """The circuits as submitted: padded if decoupled, and parametrized templates if twirled."""
        return self.program.circuits

    @property
    def shots(self) -> int:
        """The shots of each circuit, over all its randomizations."""
        return self.program.shots

    @property
    def options(self) -> dict:
        """The Sampler's options, as nested dicts."""
        return self.program.options

    @property
    def ended(self) -> bool:
        return self.status in ("Completed", "Failed", "Cancelled")

    def end(self, status: str, reason: str | None = None, code: int | None = None) -> None:
        self.status, self.reason, self.reason_code, self.finished = status, reason, code, now()

    def describe(self, *, with_params: bool) -> dict:
        state = {"status": self.status}
        if self.reason:
            state |= {"reason": self.reason, "reason_code": self.reason_code}
        return {
            "id": self.id,
            "backend": self.backend,
            "program": {"id": "executor"},
            "created": self.created,
            "tags": self.tags,
            "cost": self.cost,
            "session_id": self.session_id,
            "status": self.status,
            "state": state,
        } | ({"params": self.params} if with_params else {})
