"""The service's state, and the controls that tests have over it."""

import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Literal, Self

from tests.loopback import account_routes, guard, job_routes  # noqa: F401 (importing them registers their routes)
from tests.loopback.accounts import INSTANCE, TOKEN, Bearers, Instance
from tests.loopback.devices import Device
from tests.loopback.faults import Fault, take_due
from tests.loopback.jobs import Job, now
from tests.loopback.messages import Reply, Request
from tests.loopback.routing import dispatch
from tests.loopback.server import API_BASE, Server

VALIDATION_FAILED = 1517
RAN_TOO_LONG = 1305
LOOP_TOO_LARGE = 6073
LOADING_SECONDS = 3


class Service:
    """An account on a loopback port, at first with one Open instance. It listens from construction until `close`.

    Attributes:
        hold: Jobs stay as they are when polled, where they would otherwise complete.
        two_qubit_error: The depolarizing parameter of every two-qubit gate, whatever the calibration says.
        seed: With a job's position in `jobs`, fixes its shots.
        seconds_per_job: Charged to the job and to `quota` on completion. With `None`, that follows from its shots.
        measures: What usage is reported in: "seconds", "units", and the "details" that hold a job's seconds.
        units_per_second: The rate, which IBM does not fix.
        submissions_per_minute: IBM's limit is 5. It is off by default, since most tests take less than a minute.
        longest_batch: The most seconds of life that a batch is granted, whatever it asks for.
        max_upload: The most bytes in a submission.
        max_circuits: The most that the control hardware takes in a job. One public project failed at 400.
        max_qpy: The newest QPY version that the service reads, if it lags behind Qiskit.
        clock: Gives the time by which submissions are limited and batches expire.
        accounting_pending: No job's usage is known yet.
        page_size: The most jobs in one page of the list.
        hide_from_list: This many further requests for the list see no jobs.
        empty_results: Each new job gives this many empty bodies before its result.
        reject_token: The API key is refused. Bearer tokens already issued still work.
        requests: Each request's method and path, without the API base or the query.
    """

    def __init__(self) -> None:
        # Imported here so that tests which start no service do not pay for Qiskit.
        from tests.loopback.programs import Program

        self.decode = Program
        self.hold = False
        self.two_qubit_error = 0.002
        self.seed = 0
        self.instances = [Instance("loopback", INSTANCE)]
        self.quota = self.instances[0].quota
        self.measures = {"seconds", "units", "details"}
        self.units_per_second = 1 / 60
        self.submissions_per_minute: int | None = None
        self.submitted: list[float] = []
        self.longest_batch: int | None = None
        self.max_upload = 300_000_000
        self.max_circuits = 399
        self.max_qpy: int | None = None
        self.clock: Callable[[], float] = time.monotonic
        self.seconds_per_job: float | None = 3
        self.accounting_pending = False
        self.page_size = 200
        self.hide_from_list = 0
        self.empty_results = 0
        self.reject_token = False
        self.bearers = Bearers()
        self.devices: dict[str, Device] = {}
        self.jobs: list[Job] = []
        self.sessions: dict[str, dict] = {}
        self.requests: list[tuple[str, str]] = []
        self._faults: list[Fault] = []
        self._errors: list[Exception] = []
        self._lock = threading.RLock()
        self.add_device("ibm_fez", "fez")
        self.add_device("ibm_kingston", "kingston")
        self._server = Server(self._respond)
        self._cleanup = ExitStack()
        self._cleanup.enter_context(guard.allow(self._server.port))
        self._cleanup.callback(self._server.close)
        self.url = f"http://{guard.HOST}:{self._server.port}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def environment(self) -> dict[str, str]:
        """The variables that send every request of a client here, and guard a Python subprocess."""
        return guard.environment() | {
            "IAM_URL": self.url,
            "GLOBAL_SEARCH_URL": self.url,
            "GLOBAL_CATALOG_URL": f"{self.url}/catalog",
            "IBM_CREDENTIALS_FILE": os.devnull,
            "NO_PROXY": guard.HOST,
            "QISKIT_IBM_URL": self.url + API_BASE,
            "QISKIT_IBM_CHANNEL": "ibm_quantum_platform",
            "QISKIT_IBM_TOKEN": TOKEN,
            "QISKIT_IBM_INSTANCE": INSTANCE,
        }

    def stop(self) -> None:
        """Refuse connections until `resume`."""
        self._server.refuse()

    def resume(self) -> None:
        self._server.listen()

    def close(self) -> None:
        """Release the port, and raise whatever a handler or a fault's callback raised."""
        self._cleanup.close()
        errors, self._errors = self._errors, []
        if errors:
            raise ExceptionGroup("The loopback service failed while answering.", errors)

    def expire_tokens(self) -> None:
        with self._lock:
            self.bearers.valid.clear()

    def add_instance(self, name: str, plan: str = "paygo", devices: list[str] | None = None) -> Instance:
        """Add an instance, which the search lists before the others."""
        crn = INSTANCE.replace("loopback-instance", f"loopback-instance-{len(self.requests)}-{len(self.instances)}")
        with self._lock:
            self.instances.insert(0, Instance(name, crn, plan, devices))
            return self.instances[0]

    def delete_instance(self, instance: Instance) -> None:
        """Its jobs go with it."""
        with self._lock:
            self.instances.remove(instance)

    def add_device(self, name: str, snapshot: str) -> None:
        """Serve one of the client's snapshots, such as "kyiv" (ECR) or "hanoi" (27 qubits), as `name`."""
        with self._lock:
            self.devices[name] = Device(name, snapshot)

    def recalibrate(self, name: str, *, error_factor: float = 1) -> None:
        """Publish a calibration dated now, with the errors of the working couplers scaled."""
        with self._lock:
            self.devices[name].recalibrate(error_factor)

    def break_coupler(self, name: str, a: int, b: int) -> None:
        """Publish a calibration dated now, in which the coupler has error 1."""
        with self._lock:
            self.devices[name].break_coupler(a, b)

    def retire(self, name: str) -> None:
        self.devices[name].retired = True

    def set_status(
        self,
        name: str,
        *,
        operational: bool | None = None,
        message: str | None = None,
        queue: int | None = None,
    ) -> None:
        """Change the fields given. A device in service has the message "active"."""
        with self._lock:
            for field, value in {"operational": operational, "message": message, "queue": queue}.items():
                if value is not None:
                    setattr(self.devices[name], field, value)

    def live_jobs(self) -> list[Job]:
        return [job for job in self.jobs if job.status not in ("Cancelled", "Failed")]

    def start(self, job: Job) -> None:
        with self._lock:
            job.status, job.started = "Running", job.started or now()
            if job.session_id:
                self.sessions[job.session_id].setdefault("clock_started", self.clock())

    def finish(self, job: Job) -> None:
        """Run the job, unless it has ended. It fails if its device cannot run its circuits."""
        with self._lock:
            if job.ended:
                return
            device = self.devices[job.backend.replace("mock_", "ibm_")]
            if objection := self._objection(job, device):
                self.fail(job, *objection)
                return
            batch = self.sessions.get(job.session_id, {})
            if job.status == "Queued" and self.clock() - batch.get("clock_started", math.inf) > batch.get("max_ttl", 0):
                self.fail(job, "The batch reached its maximum time to live.")
                return
            self.start(job)
            needed = self.seconds_per_job
            if needed is None:
                needed = math.ceil(LOADING_SECONDS + job.program.seconds(device.configuration, device.properties))
            job.seconds = min(needed, job.cost or math.inf)
            if not job.backend.startswith("mock_"):
                job.instance.quota.consumed += job.seconds
                if job.seconds < needed:
                    self.cancel(job, "RAN TOO LONG", RAN_TOO_LONG)
                    return
                seed = [self.seed, self.jobs.index(job)]
                job.result, job.counts = job.program.run(device.properties, self.two_qubit_error, seed)
            job.end("Completed")

    def _objection(self, job: Job, device: Device) -> tuple[str, int | None] | None:
        if (version := job.program.qpy_version) > (self.max_qpy or math.inf):
            # The service passes on what its own Qiskit raises.
            return f"The QPY format version being read, {version}, isn't supported by this Qiskit version.", None
        if reason := job.program.objection(device.configuration, device.faulty):
            return reason, VALIDATION_FAILED
        if len(job.circuits) > self.max_circuits:
            return "The job is too large for the control hardware.", LOOP_TOO_LARGE
        return None

    def finish_all(self) -> None:
        with self._lock:
            for job in self.jobs:
                self.finish(job)

    def fail(self, job: Job, reason: str = "Internal error.", code: int | None = None) -> None:
        with self._lock:
            job.end("Failed", reason, code)

    def cancel(self, job: Job, reason: str | None = None, code: int | None = None) -> None:
        """With a reason and code 1305, the client takes the job to have run out of time."""
        with self._lock:
            job.end("Cancelled", reason, code)

    def inject(
        self,
        method: str,
        path_regex: str,
        *,
        status: int | None = None,
        drop: bool = False,
        when: Literal["before", "after"] = "before",
        times: int | None = 1,
        skip: int = 0,
        call: Callable[[], object] | None = None,
        retry_after: int | None = None,
    ) -> Fault:
        """Strike requests in whose path `path_regex` is found, before or after they take effect.

        The first `skip` pass, and the next `times` are struck, or all of them if that is `None`.
        `call` runs first. Given alone, it leaves the request to take effect and be answered as usual.
        """
        fault = Fault(method.upper(), path_regex, status, drop, when, times, skip, call, retry_after)
        with self._lock:
            self._faults.append(fault)
        return fault

    def clear_faults(self) -> None:
        with self._lock:
            self._faults.clear()

    def _respond(self, request: Request) -> Reply | None:
        with self._lock:
            self.requests.append((request.method, request.path))
            fault = take_due(self._faults, request)
        try:
            if fault is None:
                return self._apply(request)
            reply = self._apply(request) if fault.when == "after" else None
            # Outside the lock, because a callback may wait for another client's requests.
            if fault.call:
                fault.call()
            if fault.replaces_reply:
                return fault.reply()
            return reply or self._apply(request)
        except Exception as error:
            self._errors.append(error)
            # The client does not retry 501, so the test fails at once.
            return Reply({"errors": [{"code": 501, "message": repr(error)}]}, 501)

    def _apply(self, request: Request) -> Reply:
        with self._lock:
            return dispatch(self, request)
