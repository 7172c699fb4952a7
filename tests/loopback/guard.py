"""Refuse every connection and name lookup except those to the tests' own loopback servers.

Subprocesses load this file by path at start-up, so it imports the standard library alone.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from functools import wraps
from inspect import unwrap
from pathlib import Path

HOST = "127.0.0.1"
PORTS_VARIABLE = "LOOPBACK_ALLOWED_PORTS"

refused: list[str] = []
_ports: set[int] = set()


class NetworkRefused(RuntimeError):
    """Not an `OSError`, which HTTP libraries would retry and then report as an ordinary outage."""


def install() -> None:
    """Guard this process for the rest of its life, allowing the ports that its parent named.

    It replaces any earlier guard: an xdist worker has one from start-up that `allow` cannot reach.
    """
    _ports.update(int(port) for port in os.environ.get(PORTS_VARIABLE, "").split())
    for name, position in (("connect", 0), ("connect_ex", 0), ("sendto", -1), ("sendmsg", 3)):
        _guard_method(name, position)
    for name in ("gethostbyname", "gethostbyname_ex", "gethostbyaddr", "getnameinfo"):
        setattr(socket, name, lambda host, *_: _refuse(f"a lookup of {host!r}"))
    resolve = unwrap(socket.getaddrinfo)

    @wraps(resolve)
    def getaddrinfo(host, *args, **kwargs):
        if host != HOST:
            _refuse(f"a lookup of {host!r}")
        return resolve(host, *args, **kwargs)

    socket.getaddrinfo = getaddrinfo


@contextmanager
def allow(port: int) -> Iterator[None]:
    """Let this process, and children that inherit its environment, reach a server the test started."""
    _ports.add(port)
    os.environ[PORTS_VARIABLE] = _port_list()
    try:
        yield
    finally:
        _ports.discard(port)
        os.environ[PORTS_VARIABLE] = _port_list()


def environment() -> dict[str, str]:
    """The variables that put a Python subprocess under the same guard."""
    startup = str(Path(__file__).with_name("startup"))
    others = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path not in ("", startup)]
    return {"PYTHONPATH": os.pathsep.join([startup, *others]), PORTS_VARIABLE: _port_list()}


def _port_list() -> str:
    return " ".join(map(str, sorted(_ports)))


def _guard_method(name: str, position: int) -> None:
    original = unwrap(getattr(socket.socket, name))

    @wraps(original)
    def guarded(self, *args):
        # `sendmsg` on a connected socket has no address.
        if position < len(args) and args[position] not in [(HOST, port) for port in tuple(_ports)]:
            _refuse(f"a connection to {args[position]!r}")
        return original(self, *args)

    setattr(socket.socket, name, guarded)


def _refuse(attempt: str) -> None:
    refused.append(attempt)
    raise NetworkRefused(f"Refused {attempt}: tests may reach only their own loopback servers.")
