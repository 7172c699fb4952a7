"""Small devices and accounts with several instances."""

import pytest


@pytest.fixture
def small(service, no_pauses):
    """Five-qubit devices, which the client reads quickly. ibm_kingston is the better one."""
    service.add_device("ibm_fez", "manila")
    service.add_device("ibm_kingston", "manila")
    service.recalibrate("ibm_kingston", error_factor=0.3)
    return service


@pytest.fixture
def paid(small, monkeypatch):
    """A pay-as-you-go instance with both devices, beside the Open one with ibm_fez alone. Neither is chosen."""
    monkeypatch.delenv("QISKIT_IBM_INSTANCE")
    small.instances[0].devices = ["ibm_fez"]
    return small.add_instance("lab")
