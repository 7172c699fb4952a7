"""The guard, tried against a listener of the test's own that it has not been told about."""

import socket
import subprocess
import sys

import pytest

from tests.loopback import guard


@pytest.fixture
def address():
    with socket.create_server((guard.HOST, 0)) as listener:
        yield listener.getsockname()


def test_a_port_is_reachable_only_while_allowed(address):
    with guard.allow(address[1]):
        socket.create_connection(address).close()
    with socket.socket() as client, pytest.raises(guard.NetworkRefused):
        client.connect(address)
    assert guard.refused.pop() == f"a connection to {address!r}"


def test_names_are_not_looked_up(address):
    with guard.allow(address[1]), pytest.raises(guard.NetworkRefused):
        socket.create_connection(("localhost", address[1]))
    assert guard.refused.pop() == "a lookup of 'localhost'"


def test_a_subprocess_is_guarded_too(address):
    command = [sys.executable, "-c", f"import socket; socket.create_connection({address!r}).close()"]
    assert "NetworkRefused" in subprocess.run(command, capture_output=True, text=True).stderr
    with guard.allow(address[1]):
        subprocess.run(command, check=True)
