"""The one account that the service knows: its key, its bearer tokens, and its instances with their quotas."""

import base64
import json
import time
from dataclasses import dataclass, field

TOKEN = "loopback-dummy-key-Zq7Xw3Vk9Jm5-never-print-me"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/loopback-account:loopback-instance::"


class Quota:
    """QPU seconds. `usage_limit_reached` follows the two figures until a test assigns it."""

    def __init__(self, limit: float = 600, consumed: float = 0) -> None:
        self.limit = limit
        self.consumed = consumed
        self._reached: bool | None = None

    @property
    def usage_limit_reached(self) -> bool:
        return self.consumed >= self.limit if self._reached is None else self._reached

    @usage_limit_reached.setter
    def usage_limit_reached(self, reached: bool | None) -> None:
        self._reached = reached


# A plan's id -> its name and pricing type in IBM's catalog.
PLANS = {
    "open": ("Open", "Free"),
    "paygo": ("Pay-As-You-Go", "Paygo"),
    "premium": ("Premium", "Subscription"),
}


@dataclass(eq=False)
class Instance:
    """`devices` are the names that it holds, or `None` for all. A `forbidden` one answers 403 to everything."""

    name: str
    crn: str
    plan: str = "open"
    devices: list[str] | None = None
    forbidden: bool = False
    quota: Quota = field(default_factory=Quota)

    def holds(self, device: str) -> bool:
        if device.startswith("mock_"):
            return self.plan == "premium" and self.holds(device.replace("mock_", "ibm_"))
        return self.devices is None or device in self.devices


class Bearers:
    """The bearer tokens in force."""

    LIFETIME = 3600

    def __init__(self) -> None:
        self.valid: set[str] = set()
        self._issued = 0

    def issue(self) -> str:
        """A JWT with a made-up signature: the client reads its dates and verifies nothing."""
        self._issued += 1
        now = int(time.time())
        claims = {"iat": now, "exp": now + self.LIFETIME, "jti": str(self._issued)}
        parts = (json.dumps(part).encode() for part in ({"alg": "RS256", "typ": "JWT"}, claims, "unsigned"))
        token = ".".join(base64.urlsafe_b64encode(part).decode().rstrip("=") for part in parts)
        self.valid.add(token)
        return token
