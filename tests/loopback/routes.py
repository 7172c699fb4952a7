"""The HTTP API: what each request does to a `Service`, and what it answers."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime
from typing import TYPE_CHECKING
from urllib.parse import parse_qs

from tests.loopback.accounts import PLANS, TOKEN, Instance
from tests.loopback.devices import Device
from tests.loopback.jobs import Job
from tests.loopback.messages import Refusal, Reply, Request

if TYPE_CHECKING:
    from tests.loopback.service import Service

OPEN_BATCH_LIFE, PAID_BATCH_LIFE = 600, 8 * 3600
MAX_TAGS = 5
MAX_TAG_LENGTH = 86

_routes: list[tuple[str, re.Pattern, Callable]] = []


def dispatch(service: Service, request: Request) -> Reply:
    try:
        if request.path != "/identity/token":
            _authorize(service, request)
        if not request.path.startswith(("/identity", "/v3", "/catalog")):
            _instance(service, request)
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


def _instance(service: Service, request: Request) -> Instance:
    for instance in service.instances:
        if instance.crn == request.headers.get("Service-CRN") and not instance.forbidden:
            return instance
    raise Refusal(403, f"You are not authorized to use {request.headers.get('Service-CRN')}.")


def _device(service: Service, request: Request, name: str) -> Device:
    device = service.devices.get(name.replace("mock_", "ibm_"))
    if device is None or device.retired or not _instance(service, request).holds(name):
        raise Refusal(404, f"Backend {name} not found.")
    return device


def _jobs(service: Service, request: Request) -> list[Job]:
    return [job for job in service.jobs if job.instance is _instance(service, request) and not job.deleted]


def _job(service: Service, request: Request, job_id: str) -> Job:
    for job in _jobs(service, request):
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
    # The client ignores an instance whose extensions are empty.
    fixed = {"tags": [], "doc": {"extensions": {"backends": ["ANY"]}}}
    return {
        "items": [{"crn": i.crn, "name": i.name, "service_plan_unique_id": i.plan} | fixed for i in service.instances]
    }


@_route("GET", "/catalog/{}")
def _describe_plan(service: Service, request: Request, plan: str):
    if plan not in PLANS:
        raise Refusal(404, f"Plan {plan} not found.")
    name, pricing = PLANS[plan]
    return {"overview_ui": {"en": {"display_name": name}}, "metadata": {"pricing": {"type": pricing}}}


@_route("GET", "/instances/usage")
def _usage(service: Service, request: Request):
    instance = _instance(service, request)
    quota = instance.quota
    usage = {"instance_id": instance.crn, "plan_id": instance.plan, "usage_limit_reached": quota.usage_limit_reached}
    for measure, suffix, rate in (("seconds", "seconds", 1), ("units", "ru", service.units_per_second)):
        if measure in service.measures:
            usage |= {f"usage_limit_{suffix}": quota.limit * rate, f"usage_consumed_{suffix}": quota.consumed * rate}
    return usage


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

    devices = [summary(device) for device in service.devices.values() if not device.retired]
    if request.parameter("include_mocks"):
        devices += [device | {"name": device["name"].replace("ibm_", "mock_"), "class": "mock"} for device in devices]
    return {"devices": [device for device in devices if _instance(service, request).holds(device["name"])]}


@_route("GET", "/backends/{}/configuration")
def _configuration(service: Service, request: Request, name: str):
    return _device(service, request, name).configuration | {"backend_name": name}


@_route("GET", "/backends/{}/properties")
def _properties(service: Service, request: Request, name: str):
    device, moment = _device(service, request, name), request.parameter("updated_before")
    properties = device.properties_at(datetime.fromisoformat(moment)) if moment else device.properties
    if properties is None:
        raise Refusal(404, f"{name} has no calibration before {moment}.")
    return properties


@_route("GET", "/backends/{}/status")
def _device_status(service: Service, request: Request, name: str):
    device = _device(service, request, name)
    return {
        "state": device.operational,
        "status": device.message,
        "length_queue": device.queue,
        "backend_version": device.configuration["backend_version"],
    }


@_route("POST", "/jobs")
def _submit(service: Service, request: Request):
    if len(request.body) > service.max_upload:
        raise Refusal(413, "The job's input is too large.")
    recent = [moment for moment in service.submitted if service.clock() - moment < 60]
    if service.submissions_per_minute and len(recent) >= service.submissions_per_minute:
        raise Refusal(429, "Too many requests.")
    payload = request.json()
    if payload["program_id"] != "executor":
        raise Refusal(404, f"Program {payload['program_id']} not found.")
    _device(service, request, payload["backend"])
    session_id = payload.get("session_id")
    if session_id and not _session(service, session_id)["accepting_jobs"]:
        raise Refusal(409, "Session has been closed.", 1217)
    try:
        program = service.decode(payload["params"])
    except ValueError as error:
        raise Refusal(400, f"Invalid params: {error}") from error
    job = Job(
        id=f"loopbackjob{len(service.jobs) + 1:09d}",
        backend=payload["backend"],
        instance=_instance(service, request),
        tags=_tags(payload),
        cost=payload.get("cost"),
        session_id=session_id,
        params=payload["params"],
        program=program,
        empty_results=service.empty_results,
    )
    service.jobs.append(job)
    service.submitted.append(service.clock())
    return {"id": job.id, "backend": job.backend, "session_id": session_id}


@_route("GET", "/jobs")
def _list_jobs(service: Service, request: Request):
    jobs = [job for job in _jobs(service, request) if _selects(request, job)]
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
        (request.parameter("include_mocks") or not job.backend.startswith("mock_"))
        and set(request.query.get("tags", ())) <= set(job.tags)
        and all(request.parameter(name) in (None, value) for name, value in fields.items())
        and (after is None or created >= datetime.fromisoformat(after))
        and (before is None or created <= datetime.fromisoformat(before))
    )


@_route("GET", "/jobs/{}")
def _poll(service: Service, request: Request, job_id: str):
    job = _job(service, request, job_id)
    if not service.hold and job.status in ("Queued", "Running"):
        service.finish(job)
    return job.describe(with_params=request.parameter("exclude_params") != "true")


@_route("GET", "/jobs/{}/results")
def _results(service: Service, request: Request, job_id: str):
    job = _job(service, request, job_id)
    if job.status != "Completed":
        # The client reads this body for the error message of a failed job.
        return job.reason or Reply(status=204)
    if job.empty_results:
        job.empty_results -= 1
        return Reply(status=204)
    return job.result


@_route("GET", "/jobs/{}/metrics")
def _metrics(service: Service, request: Request, job_id: str):
    job = _job(service, request, job_id)
    settled = job.ended and not service.accounting_pending
    times = {"created": job.created, "running": job.started, "finished": job.finished}
    seconds = job.seconds if settled else 0
    units = {"value": seconds * service.units_per_second, "unit": "resource_units"}
    fields = {
        "seconds": {"qpu_charge_time_seconds": seconds},
        "units": units,
        "details": {"details": [units | {"metric": {"id": "an-opaque-id", "value": seconds}}]},
    }
    usage = {"status": "complete" if settled else "pending"}
    for measure in service.measures:
        usage |= fields[measure]
    return {"timestamps": {name: moment for name, moment in times.items() if moment}, "usage": usage}


@_route("DELETE", "/jobs/{}")
def _delete(service: Service, request: Request, job_id: str):
    _job(service, request, job_id).deleted = True
    return Reply(status=204)


@_route("POST", "/jobs/{}/cancel")
def _cancel(service: Service, request: Request, job_id: str):
    job = _job(service, request, job_id)
    if job.ended:
        raise Refusal(409, f"Job {job_id} is already {job.status}.")
    service.cancel(job)
    return Reply(status=204)


@_route("PUT", "/jobs/{}/tags")
def _retag(service: Service, request: Request, job_id: str):
    _job(service, request, job_id).tags = _tags(request.json())
    return Reply(status=204)


@_route("POST", "/sessions")
def _open_session(service: Service, request: Request):
    payload = request.json()
    if payload.get("mode") != "batch":
        raise Refusal(400, "You are not authorized to run a session when using the open plan.", 1352)
    default = OPEN_BATCH_LIFE if _instance(service, request).plan == "open" else PAID_BATCH_LIFE
    life = payload.get("max_ttl") or default
    session = {
        "id": f"loopback-batch-{len(service.sessions) + 1}",
        "backend_name": _device(service, request, payload["backend"]).name,
        "mode": "batch",
        "max_ttl": min(life, service.longest_batch or life),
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
