"""Authorizing a request, and passing it to its route."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from tests.loopback.accounts import TOKEN, Instance
from tests.loopback.devices import Device
from tests.loopback.messages import Refusal, Reply, Request

if TYPE_CHECKING:
    from tests.loopback.service import Service

_routes: list[tuple[str, re.Pattern, Callable]] = []


def dispatch(service: Service, request: Request) -> Reply:
    try:
        if request.path != "/identity/token":
            _authorize(service, request)
        if not request.path.startswith(("/identity", "/v3", "/catalog")):
            find_instance(service, request)
        for method, pattern, handler in _routes:
            if method == request.method and (match := pattern.fullmatch(request.path)):
                answer = handler(service, request, *match.groups())
                return answer if isinstance(answer, Reply) else Reply(answer)
        raise Refusal(404, f"No route for {request.method} {request.path}.")
    except Refusal as refusal:
        return refusal.reply


def route(method: str, template: str) -> Callable:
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


def find_instance(service: Service, request: Request) -> Instance:
    for instance in service.instances:
        if instance.crn == request.headers.get("Service-CRN") and not instance.forbidden:
            return instance
    raise Refusal(403, f"You are not authorized to use {request.headers.get('Service-CRN')}.")


def find_device(service: Service, request: Request, name: str) -> Device:
    device = service.devices.get(name.replace("mock_", "ibm_"))
    if device is None or device.retired or not find_instance(service, request).holds(name):
        raise Refusal(404, f"Backend {name} not found.")
    return device
