import functools

import pytest

from hardware.design import CARRIER_HZ, build
from hardware.experiments import Bench
from hardware.transducer import Transducer

built = functools.cache(build)


@functools.cache
def bench_at(carrier_hz):
    return Bench(built(carrier_hz).components(), Transducer(carrier_hz))


@pytest.fixture
def design():
    return built(CARRIER_HZ)


@pytest.fixture
def reference():
    """The committed circuit, on the bench."""
    return bench_at(CARRIER_HZ)


@pytest.fixture(params=[200e3, CARRIER_HZ, 600e3], ids=lambda hertz: f"{hertz / 1e3:g}kHz")
def bench(request):
    """The committed circuit, and those for the firmware's lowest and highest carriers."""
    return bench_at(request.param)
