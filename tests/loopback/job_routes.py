"""The HTTP API for jobs and batches."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING

from tests.loopback.jobs import Job
from tests.loopback.messages import Refusal, Reply, Request
from tests.loopback.routing import find_device, find_instance, route

if TYPE_CHECKING:
    from tests.loopback.service import Service

OPEN_BATCH_LIFE, PAID_BATCH_LIFE = 600, 8 * 3600
MAX_TAGS = 5
MAX_TAG_LENGTH = 86


def _jobs(service: Service, request: Request) -> list[Job]:
    return [job for job in service.jobs if job.instance is find_instance(service, request) and not job.deleted]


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


@route("POST", "/jobs")
def _submit(service: Service, request: Request):
    if len(request.body) > service.max_upload:
        raise Refusal(413, "The job's input is too large.")
    recent = [moment for moment in service.submitted if service.clock() - moment < 60]
    if service.submissions_per_minute and len(recent) >= service.submissions_per_minute:
        raise Refusal(429, "Too many requests.")
    payload = request.json()
    if payload["program_id"] != "executor":
        raise Refusal(404, f"Program {payload['program_id']} not found.")
    find_device(service, request, payload["backend"])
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
        instance=find_instance(service, request),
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


@route("GET", "/jobs")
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


@route("GET", "/jobs/{}")
def _poll(service: Service, request: Request, job_id: str):
    job = _job(service, request, job_id)
    if not service.hold and job.status in ("Queued", "Running"):
        service.finish(job)
    return job.describe(with_params=request.parameter("exclude_params") != "true")


@route("GET", "/jobs/{}/results")
def _results(service: Service, request: Request, job_id: str):
    job = _job(service, request, job_id)
    if job.status != "Completed":
        # The client reads this body for the error message of a failed job.
        return job.reason or Reply(status=204)
    if job.empty_results:
        job.empty_results -= 1
        return Reply(status=204)
    return job.result


@route("GET", "/jobs/{}/metrics")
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


@route("DELETE", "/jobs/{}")
def _delete(service: Service, request: Request, job_id: str):
    _job(service, request, job_id).deleted = True
    return Reply(status=204)


@route("POST", "/jobs/{}/cancel")
def _cancel(service: Service, request: Request, job_id: str):
    job = _job(service, request, job_id)
    if job.ended:
        raise Refusal(409, f"Job {job_id} is already {job.status}.")
    service.cancel(job)
    return Reply(status=204)


@route("PUT", "/jobs/{}/tags")
def _retag(service: Service, request: Request, job_id: str):
    _job(service, request, job_id).tags = _tags(request.json())
    return Reply(status=204)


@route("POST", "/sessions")
def _open_session(service: Service, request: Request):
    payload = request.json()
    if payload.get("mode") != "batch":
        raise Refusal(400, "You are not authorized to run a session when using the open plan.", 1352)
    default = OPEN_BATCH_LIFE if find_instance(service, request).plan == "open" else PAID_BATCH_LIFE
    life = payload.get("max_ttl") or default
    session = {
        "id": f"loopback-batch-{len(service.sessions) + 1}",
        "backend_name": find_device(service, request, payload["backend"]).name,
        "mode": "batch",
        "max_ttl": min(life, service.longest_batch or life),
        "state": "open",
        "accepting_jobs": True,
    }
    service.sessions[session["id"]] = session
    return session


@route("GET", "/sessions/{}")
def _describe_session(service: Service, request: Request, session_id: str):
    session = _session(service, session_id)
    jobs = [job for job in service.jobs if job.session_id == session_id]
    if not session["accepting_jobs"]:
        session["state"] = "closed" if all(job.ended for job in jobs) else "active"
    return session | {"elapsed_time": sum(job.seconds for job in jobs)}


@route("PATCH", "/sessions/{}")
def _close_session(service: Service, request: Request, session_id: str):
    _session(service, session_id)["accepting_jobs"] = request.json()["accepting_jobs"]
    return Reply(status=204)


@route("DELETE", "/sessions/{}/close")
def _cancel_session(service: Service, request: Request, session_id: str):
    _session(service, session_id)["accepting_jobs"] = False
    for job in service.jobs:
        if job.session_id == session_id and job.status == "Queued":
            service.cancel(job)
    return Reply(status=204)
