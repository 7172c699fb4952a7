"""The HTTP API: what each request does to a `Service`, and what it answers."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime
from typing import TYPE_CHECKING
from urllib.parse import parse_qs

from tests.loopback.accounts import INSTANCE, TOKEN
from tests.loopback.devices import Device
from tests.loopback.jobs import Job
from tests.loopback.messages import Refusal, Reply, Request

if TYPE_CHECKING:
    from tests.loopback.service import Service

MAX_TAGS = 5
MAX_TAG_LENGTH = 86

_routes: list[tuple[str, re.Pattern, Callable]] = []


def dispatch(service: Service, request: Request) -> Reply:
    try:
        if request.path != "/identity/token":
            _authorize(service, request)
        for method, pattern, handler in _routes:
            if method == request.method and (match := pattern.fullmatch(request.path)):
                answer = handler(service, request, *match.groups())
                return answer if isinstance(answer, Reply) else Reply(answer)
        raise Refusal(404, f"No route for {request.method} {request.path}.")
    except Refusal as refusal:
        return refusal.reply


def _route(method: str, template: str) -> Callable:
    def register(handler: Callable) -> Callable:
        _routes.append((method, re.compile(template.replace("{}", "([^/]+)")), handler))
        return handler

    return register


def _authorize(service: Service, request: Request) -> None:
    scheme, _, credential = request.headers.get("Authorization", "").partition(" ")
    if scheme == "Bearer" and credential in service.bearers.valid:
        return
    # The client sends the key itself when it cannot get a bearer token.
    if scheme == "apikey" and credential == TOKEN and not service.reject_token:
        return
    raise Refusal(401, "The token is expired or invalid.")


def _device(service: Service, name: str) -> Device:
    device = service.devices.get(name)
    if device is None or device.retired:
        raise Refusal(404, f"Backend {name} not found.")
    return device


def _job(service: Service, job_id: str) -> Job:
    for job in service.jobs:
        if job.id == job_id:
            return job
    raise Refusal(404, f"Job {job_id} not found.")


def _session(service: Service, session_id: str) -> dict:
    if session_id not in service.sessions:
        raise Refusal(404, f"Session {session_id} not found.")
    return service.sessions[session_id]


def _tags(payload: dict) -> list[str]:
    tags = payload.get("tags", [])
    if len(tags) > MAX_TAGS or any(len(tag) > MAX_TAG_LENGTH for tag in tags):
        raise Refusal(400, f"A job takes at most {MAX_TAGS} tags of at most {MAX_TAG_LENGTH} characters.")
    return tags


@_route("POST", "/identity/token")
def _issue_token(service: Service, request: Request):
    if service.reject_token or parse_qs(request.body.decode()).get("apikey") != [TOKEN]:
        return Reply({"errorCode": "BXNIM0415E", "errorMessage": "Provided API key could not be found."}, 400)
    bearers = service.bearers
    return {"access_token": bearers.issue(), "token_type": "Bearer", "expires_in": bearers.LIFETIME}


@_route("POST", "/v3/resources/search")
def _search_instances(service: Service, request: Request):
    instance = {"crn": INSTANCE, "name": "loopback", "service_plan_unique_id": "open", "tags": []}
    # The client ignores an instance whose extensions are empty.
    return {"items": [instance | {"doc": {"extensions": {"backends": ["ANY"]}}}]}


@_route("GET", "/catalog/{}")
def _describe_plan(service: Service, request: Request, plan: str):
    return {"overview_ui": {"en": {"display_name": "Open"}}, "metadata": {"pricing": {"type": "Free"}}}


@_route("GET", "/instances/usage")
def _usage(service: Service, request: Request):
    return {
        "instance_id": INSTANCE,
        "plan_id": "open",
        "usage_limit_seconds": service.quota.limit,
        "usage_consumed_seconds": service.quota.consumed,
        "usage_limit_reached": service.quota.usage_limit_reached,
    }


@_route("GET", "/backends")
def _list_devices(service: Service, request: Request):
    def summary(device: Device) -> dict:
        state = "online" if device.message == "active" else "paused"
        return {
            "name": device.name,
            "status": {"name": state if device.operational else "offline", "reason": device.message},
            "qubits": device.configuration["n_qubits"],
            "queue_length": device.queue,
        }

    return {"devices": [summary(device) for device in service.devices.values() if not device.retired]}


@_route("GET", "/backends/{}/configuration")
def _configuration(service: Service, request: Request, name: str):
    return _device(service, name).configuration


@_route("GET", "/backends/{}/properties")
def _properties(service: Service, request: Request, name: str):
    device, moment = _device(service, name), request.parameter("updated_before")
    properties = device.properties_at(datetime.fromisoformat(moment)) if moment else device.properties
    if properties is None:
        raise Refusal(404, f"{name} has no calibration before {moment}.")
    return properties


@_route("GET", "/backends/{}/status")
def _device_status(service: Service, request: Request, name: str):
    device = _device(service, name)
    return {
        "state": device.operational,
        "status": device.message,
        "length_queue": device.queue,
        "backend_version": device.configuration["backend_version"],
    }


@_route("POST", "/jobs")
def _submit(service: Service, request: Request):
    payload = request.json()
    if payload["program_id"] != "executor":
        raise Refusal(404, f"Program {payload['program_id']} not found.")
    device, session_id = _device(service, payload["backend"]), payload.get("session_id")
    if session_id and not _session(service, session_id)["accepting_jobs"]:
        raise Refusal(409, "Session has been closed.", 1217)
    try:
        program = service.decode(payload["params"])
    except ValueError as error:
        raise Refusal(400, f"Invalid params: {error}") from error
    job = Job(
        id=f"loopbackjob{len(service.jobs) + 1:09d}",
        backend=device.name,
        tags=_tags(payload),
        cost=payload.get("cost"),
        session_id=session_id,
        params=payload["params"],
        program=program,
        empty_results=service.empty_results,
    )
    service.jobs.append(job)
    return {"id": job.id, "backend": job.backend, "session_id": session_id}


@_route("GET", "/jobs")
def _list_jobs(service: Service, request: Request):
    jobs = [job for job in service.jobs if _selects(request, job)]
    if service.hide_from_list:
        service.hide_from_list -= 1
        jobs = []
    if request.parameter("sort") != "ASC":
        jobs.reverse()
    offset = int(request.parameter("offset") or 0)
    limit = min(int(request.parameter("limit") or service.page_size), service.page_size)
    page = [job.describe(with_params=False) for job in jobs[offset : offset + limit]]
    return {"jobs": page, "count": len(jobs), "offset": offset, "limit": limit}


def _selects(request: Request, job: Job) -> bool:
    fields = {
        "backend": job.backend,
        "session_id": job.session_id,
        "program": "executor",
        "pending": "false" if job.ended else "true",
    }
    created = datetime.fromisoformat(job.created)
    after, before = request.parameter("created_after"), request.parameter("created_before")
    return (
        set(request.query.get("tags", ())) <= set(job.tags)
        and all(request.parameter(name) in (None, value) for name, value in fields.items())
        and (after is None or created >= datetime.fromisoformat(after))
        and (before is None or created <= datetime.fromisoformat(before))
    )


@_route("GET", "/jobs/{}")
def _poll(service: Service, request: Request, job_id: str):
    job = _job(service, job_id)
    if not service.hold and job.status in ("Queued", "Running"):
        service.finish(job)
    return job.describe(with_params=request.parameter("exclude_params") != "true")


@_route("GET", "/jobs/{}/results")
def _results(service: Service, request: Request, job_id: str):
    job = _job(service, job_id)
    if job.status != "Completed":
        # The client reads this body for the error message of a failed job.
        return job.reason or Reply(status=204)
    if job.empty_results:
        job.empty_results -= 1
        return Reply(status=204)
    return job.result


@_route("GET", "/jobs/{}/metrics")
def _metrics(service: Service, request: Request, job_id: str):
    job = _job(service, job_id)
    settled = job.ended and not service.accounting_pending
    times = {"created": job.created, "running": job.started, "finished": job.finished}
    return {
        "timestamps": {name: moment for name, moment in times.items() if moment},
        "usage": {
            "status": "complete" if settled else "pending",
            "qpu_charge_time_seconds": job.seconds if settled else 0,
        },
    }


@_route("POST", "/jobs/{}/cancel")
def _cancel(service: Service, request: Request, job_id: str):
    job = _job(service, job_id)
    if job.ended:
        raise Refusal(409, f"Job {job_id} is already {job.status}.")
    service.cancel(job)
    return Reply(status=204)


@_route("PUT", "/jobs/{}/tags")
def _retag(service: Service, request: Request, job_id: str):
    _job(service, job_id).tags = _tags(request.json())
    return Reply(status=204)


@_route("POST", "/sessions")
def _open_session(service: Service, request: Request):
    payload = request.json()
    if payload.get("mode") != "batch":
        raise Refusal(400, "You are not authorized to run a session when using the open plan.", 1352)
    session = {
        "id": f"loopback-batch-{len(service.sessions) + 1}",
        "backend_name": _device(service, payload["backend"]).name,
        "mode": "batch",
        "max_ttl": payload.get("max_ttl"),
        "state": "open",
        "accepting_jobs": True,
    }
    service.sessions[session["id"]] = session
    return session


@_route("GET", "/sessions/{}")
def _describe_session(service: Service, request: Request, session_id: str):
    session = _session(service, session_id)
    jobs = [job for job in service.jobs if job.session_id == session_id]
    if not session["accepting_jobs"]:
        session["state"] = "closed" if all(job.ended for job in jobs) else "active"
    return session | {"elapsed_time": sum(job.seconds for job in jobs)}


@_route("PATCH", "/sessions/{}")
def _close_session(service: Service, request: Request, session_id: str):
    _session(service, session_id)["accepting_jobs"] = request.json()["accepting_jobs"]
    return Reply(status=204)


@_route("DELETE", "/sessions/{}/close")
def _cancel_session(service: Service, request: Request, session_id: str):
    _session(service, session_id)["accepting_jobs"] = False
    for job in service.jobs:
        if job.session_id == session_id and job.status == "Queued":
            service.cancel(job)
    return Reply(status=204)
