"""Keep every test away from the user's files, credentials and network."""

import atexit
import os
import random
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pytest
from hypothesis import settings

from tests.loopback import Service, guard

_FOREIGN_PREFIXES = (
    "QISKIT_IBM_",
    "QISKIT_FUNCTIONS_",
    "IBM_CREDENTIALS_",
    "IAM_URL",
    "GLOBAL_SEARCH_",
    "GLOBAL_CATALOG_",
    "VCAP_SERVICES",
    "QHW_",
    "XDG_",
)


def _foreign_variables() -> list[str]:
    return [name for name in os.environ if name.startswith(_FOREIGN_PREFIXES) or name.upper().endswith("_PROXY")]


def _isolate_process() -> Path:
    """Cover collection and wider-scoped fixtures, which run before any test's own isolation."""
    home = Path(tempfile.mkdtemp(prefix="qhw-tests-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    for name in _foreign_variables():
        del os.environ[name]
    # The Runtime client fixes the path of its account file when it is imported.
    os.environ["HOME"] = str(home)
    # Matplotlib would otherwise rebuild its font cache in each empty HOME.
    os.environ.setdefault("MPLCONFIGDIR", str(home / "matplotlib"))
    guard.install()
    os.environ.update(guard.environment())
    return home


_IMPORT_HOME = _isolate_process()

# Derandomizing seeds each test from its own source.
settings.register_profile("qhw", derandomize=True, deadline=None, database=None)
settings.load_profile("qhw")


@pytest.fixture(autouse=True)
def _isolation(
    tmp_path: Path, tmp_path_factory: pytest.TempPathFactory, request: pytest.FixtureRequest
) -> Iterator[None]:
    # A patcher of its own, so that a test's `monkeypatch.undo()` does not lift the isolation.
    with pytest.MonkeyPatch.context() as patch:
        for name in _foreign_variables():
            patch.delenv(name)
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("QHW_HOME", str(tmp_path / "qhw-home"))
        # Runs without a seed still differ from each other, but a test draws the same ones every time.
        patch.setattr(secrets, "randbelow", random.Random(request.node.nodeid).randrange)
        yield
    shutil.rmtree(_IMPORT_HOME / ".qiskit", ignore_errors=True)
    # The client swallows some exceptions, so a refusal alone might go unnoticed.
    attempts = guard.refused.copy()
    guard.refused.clear()
    if attempts:
        pytest.fail(f"The test tried to leave its own servers: {', '.join(attempts)}")


@pytest.fixture
def service(_isolation: None, monkeypatch: pytest.MonkeyPatch) -> Iterator[Service]:
    """A running stand-in, which `QiskitRuntimeService()` finds here and in subprocesses."""
    with Service() as running:
        for name, value in running.environment().items():
            # The guard keeps its own list current, and undoing a patch would bring back a stale one.
            if name != guard.PORTS_VARIABLE:
                monkeypatch.setenv(name, value)
        yield running


@pytest.fixture
def no_pauses(monkeypatch: pytest.MonkeyPatch) -> None:
    """Cut every back-off in this process short. The requests themselves stay as they are."""
    sleep = time.sleep
    monkeypatch.setattr(time, "sleep", lambda seconds: sleep(min(seconds, 0.01)))
