"""Schedules for the tests of the Pico 2."""

import math
from array import array

from headrace_firmware.crossed import CrossedLevel, plan_crossed
from headrace_firmware.schedule import Lane, Schedule, Shot, WindowPlan, plan


def finished(planning):
    """What a planner returns, once it has taken all its steps."""
    while True:
        try:
            next(planning)
        except StopIteration as end:
            return end.value


def planned(tick_hz, lengths_m, *, window=96, burst_cycles=5, cycles=2, rate_hz=250):
    lanes = [
        Lane(channel, round(length_m / 1480 * tick_hz))
        for channel, length_m in zip((29, 0, 13), lengths_m, strict=False)
    ]
    for number, lane in enumerate(lanes):
        lane.gains_db = [0, 17 + number, 48]
    turn = tick_hz // (3 * rate_hz)
    return finished(plan(lanes, WindowPlan(window, burst_cycles, cycles), (turn, turn, 2 * turn)))[
        0
    ]


def crossed(tick_hz, length_m, elements, *, channel=29, burst_cycles=6):
    """Returns the level, its schedule and the echoes that are said to miss."""
    flight = round(length_m / 1480 * tick_hz)
    level = CrossedLevel(Lane(channel, flight), elements)
    x = (0.035, 0, 0.017, 0.2)[:elements]
    level.arrivals = [round(math.hypot(flight, (a - b) / 1480 * tick_hz)) for a in x for b in x]
    level.gains_db = [3 * path for path in range(level.paths)]
    request = WindowPlan(4 * burst_cycles + 24, burst_cycles, 2)
    return level, *finished(plan_crossed(level, request, range(tick_hz // 240, tick_hz // 200)))


def both_ways(paths, spacing, window):
    """As for transit time."""
    shots = [
        Shot(179 - n, (179 - n) ^ 1, 40 + n * spacing, spacing // 3, n) for n in range(2 * paths)
    ]
    return Schedule(2 * paths * spacing, window, 3, 1, shots)


def buffers(samples):
    """Filled with a value that the ADC cannot give."""
    return array("H", [0xFFFF] * samples), array("H", [0xFFFF] * samples)
