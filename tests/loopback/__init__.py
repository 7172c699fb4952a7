"""A stand-in for IBM Quantum's HTTP service, for the unpatched Runtime client to talk to.

Importing this package does not import Qiskit. Constructing a `Service` does.
"""

from tests.loopback.accounts import INSTANCE, TOKEN, Quota
from tests.loopback.faults import Fault
from tests.loopback.jobs import Job
from tests.loopback.service import Service

__all__ = ["INSTANCE", "TOKEN", "Fault", "Job", "Quota", "Service"]
