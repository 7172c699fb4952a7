"""The instances of an account: which one pays, and how to speak of it without its CRN."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qhw.names import composed

_CRN = re.compile(r"""crn(:|%3A)v1[^\s"']+""", re.IGNORECASE)
_FREE = ("free", "trial")
_UNKNOWN = "unknown"


def fingerprint(crn: str) -> str:
    """Identify an instance without recording it."""
    return hashlib.sha256(crn.encode()).hexdigest()[:12]


def is_crn(text: str) -> bool:
    """Say whether an instance is given by its Cloud Resource Name."""
    return text.strip().lower().startswith("crn:")


def hide_crns(text: str) -> str:
    """Return text that is fit to show and to store."""
    return _CRN.sub("[hidden]", text)


@dataclass(frozen=True)
class Instance:
    """What IBM bills.

    Attributes:
        plan: Such as "open" or "pay-as-you-go", or "unknown" where IBM's catalog gave no answer.
        free: It is known to cost no money.
    """

    name: str
    plan: str
    free: bool
    crn: str = field(repr=False)
    tags: tuple[str, ...] = field(default=(), repr=False)

    @classmethod
    def read(cls, entry: Mapping[str, Any]) -> "Instance":
        """Read an entry of the client's `instances()`."""
        name, plan = (hide_crns(str(entry.get(key) or _UNKNOWN)) for key in ("name", "plan"))
        free = entry.get("pricing_type") in _FREE or plan == "open"
        return cls(name, plan, free, str(entry["crn"]), tuple(entry.get("tags") or ()))

    @property
    def key(self) -> str:
        """Its fingerprint."""
        return fingerprint(self.crn)

    @property
    def owner(self) -> str | None:
        """The fingerprint of the IBM Cloud account that it belongs to."""
        scope = re.search(r":a/[^:]+", self.crn)
        return fingerprint(scope[0]) if scope else None

    @property
    def plan_known(self) -> bool:
        """Whether IBM said what it costs."""
        return self.free or self.plan != _UNKNOWN

    def is_called(self, text: str) -> bool:
        """Say whether `text` is its name or its CRN."""
        return composed(text.strip()) in (composed(self.name), self.crn)

    def __str__(self) -> str:
        return f"{self.name} ({self.plan} plan)"


def preferred(instances: Sequence[Instance], saved: Mapping[str, Any]) -> list[Instance]:
    """Filter and order instances by a saved account's region, tags and plans. Without plans, free ones come first."""
    tags = {tag.lower() for tag in saved.get("tags") or ()}
    plans = [plan.lower() for plan in saved.get("plans_preference") or ()]
    kept = [i for i in instances if tags <= set(i.tags) and (saved.get("region") or "") in i.crn]
    if plans:
        return sorted((i for i in kept if i.plan in plans), key=lambda i: plans.index(i.plan))
    # One whose plan is not known may be the free one, so a paid one must not be taken before it.
    return sorted(kept, key=lambda i: (not i.free, i.plan_known))


def is_last_resort(instance: Instance, payers: Sequence[Instance]) -> bool:
    """Say whether an instance may cost money although another of `payers` is, or may be, free."""
    first = payers[0]
    return not instance.free and len(payers) > 1 and (first.free or not first.plan_known)
