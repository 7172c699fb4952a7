"""Faults that a test schedules for chosen requests."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from tests.loopback.messages import Reply, Request


@dataclass
class Fault:
    """One scheduled fault. `fired` counts the requests that it has struck."""

    method: str
    path_regex: str
    status: int | None
    drop: bool
    when: Literal["before", "after"]
    times: int | None
    skip: int
    call: Callable[[], object] | None
    retry_after: int | None
    fired: int = 0

    def __post_init__(self) -> None:
        if self.when not in ("before", "after"):
            raise ValueError(f"when must be 'before' or 'after', not {self.when!r}.")
        if self.drop and self.status is not None:
            raise ValueError("A dropped connection carries no status.")
        if not (self.drop or self.status or self.call):
            raise ValueError("A fault needs a status, drop or call.")
        re.compile(self.path_regex)

    @property
    def replaces_reply(self) -> bool:
        return self.drop or self.status is not None

    def reply(self) -> Reply | None:
        if self.drop:
            return None
        headers = {} if self.retry_after is None else {"Retry-After": str(self.retry_after)}
        return Reply({"errors": [{"code": self.status, "message": "Injected fault."}]}, self.status, headers)


def take_due(faults: list[Fault], request: Request) -> Fault | None:
    """The earliest fault due at this request. Every fault that matches counts it towards its `skip`."""
    due = None
    for fault in faults:
        if fault.method != request.method or not re.search(fault.path_regex, request.path):
            continue
        if fault.skip:
            fault.skip -= 1
        elif due is None and fault.fired != fault.times:
            fault.fired += 1
            due = fault
    return due
