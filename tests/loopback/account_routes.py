"""The HTTP API for signing in, instances and devices."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING
from urllib.parse import parse_qs

from tests.loopback.accounts import PLANS, TOKEN
from tests.loopback.devices import Device
from tests.loopback.messages import Refusal, Reply, Request
from tests.loopback.routing import find_device, find_instance, route

if TYPE_CHECKING:
    from tests.loopback.service import Service


@route("POST", "/identity/token")
def _issue_token(service: Service, request: Request):
    if service.reject_token or parse_qs(request.body.decode()).get("apikey") != [TOKEN]:
        return Reply({"errorCode": "BXNIM0415E", "errorMessage": "Provided API key could not be found."}, 400)
    bearers = service.bearers
    return {"access_token": bearers.issue(), "token_type": "Bearer", "expires_in": bearers.LIFETIME}


@route("POST", "/v3/resources/search")
def _search_instances(service: Service, request: Request):
    # The client ignores an instance whose extensions are empty.
    fixed = {"tags": [], "doc": {"extensions": {"backends": ["ANY"]}}}
    return {
        "items": [{"crn": i.crn, "name": i.name, "service_plan_unique_id": i.plan} | fixed for i in service.instances]
    }


@route("GET", "/catalog/{}")
def _describe_plan(service: Service, request: Request, plan: str):
    if plan not in PLANS:
        raise Refusal(404, f"Plan {plan} not found.")
    name, pricing = PLANS[plan]
    return {"overview_ui": {"en": {"display_name": name}}, "metadata": {"pricing": {"type": pricing}}}


@route("GET", "/instances/usage")
def _usage(service: Service, request: Request):
    instance = find_instance(service, request)
    quota = instance.quota
    usage = {"instance_id": instance.crn, "plan_id": instance.plan, "usage_limit_reached": quota.usage_limit_reached}
    for measure, suffix, rate in (("seconds", "seconds", 1), ("units", "ru", service.units_per_second)):
        if measure in service.measures:
            usage |= {f"usage_limit_{suffix}": quota.limit * rate, f"usage_consumed_{suffix}": quota.consumed * rate}
    return usage


@route("GET", "/backends")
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
    return {"devices": [device for device in devices if find_instance(service, request).holds(device["name"])]}


@route("GET", "/backends/{}/configuration")
def _configuration(service: Service, request: Request, name: str):
    return find_device(service, request, name).configuration | {"backend_name": name}


@route("GET", "/backends/{}/properties")
def _properties(service: Service, request: Request, name: str):
    device, moment = find_device(service, request, name), request.parameter("updated_before")
    properties = device.properties_at(datetime.fromisoformat(moment)) if moment else device.properties
    if properties is None:
        raise Refusal(404, f"{name} has no calibration before {moment}.")
    return properties


@route("GET", "/backends/{}/status")
def _device_status(service: Service, request: Request, name: str):
    device = find_device(service, request, name)
    return {
        "state": device.operational,
        "status": device.message,
        "length_queue": device.queue,
        "backend_version": device.configuration["backend_version"],
    }
