"""The board's methods, by the name that a site file or a recording gives."""

from typing import Any

from headrace.acquire.intake.method import IntakeMethod
from headrace.acquire.method import BoardMethod
from headrace.acquire.slow_log import SlowLogMethod
from headrace.acquire.transit_method import TransitMethod

METHODS: dict[str, type[BoardMethod[Any]]] = {
    method.kind: method for method in (IntakeMethod, TransitMethod, SlowLogMethod)
}
