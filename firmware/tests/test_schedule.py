"""Schedules, checked by laying every burst, window and echo out on a line of time."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.tests.schedules import crossed, finished
from headrace_firmware import transducers
from headrace_firmware.schedule import RECOVERY_TICKS, SETTLE_TICKS, Lane, WindowPlan, plan

TICK_HZ = 1_229_508
TURNS = (1367, 1639, 2049)


def schedule_for(lengths_m):
    lanes = [Lane(n, round(length / 1470 * TICK_HZ)) for n, length in enumerate(lengths_m)]
    return lanes, *finished(plan(lanes, WindowPlan(96, 6, 16), TURNS))


def most_users(schedule):
    """Of the bus at any tick. A burst has it until it has rung down."""
    users = np.zeros(schedule.period, int)
    firing = 4 * schedule.burst_cycles + RECOVERY_TICKS
    for shot in schedule.shots:
        for start, length in ((shot.gate, schedule.window), (shot.gate - shot.delay, firing)):
            users[np.arange(start - SETTLE_TICKS, start + length) % schedule.period] += 1
    return users.max()


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.lists(st.floats(0.5, 30), min_size=1, max_size=3))
def test_nothing_overlaps_and_the_echoes_said_to_miss_do_miss(lengths_m):
    lanes, schedule, clear = schedule_for(lengths_m)
    assert most_users(schedule) == 1
    gates = [shot.gate for shot in schedule.shots]
    assert gates == sorted(gates)
    assert gates[-1] + 96 <= schedule.period

    for lane in lanes:
        own = [shot for shot in schedule.shots if shot.path // 3 == lane.channel]
        assert np.diff([shot.gate for shot in own]).tolist() == [schedule.period // 3] * 2
        listening = np.zeros(schedule.period, bool)
        for shot in own:
            listening[shot.gate : shot.gate + 96] = True
        for shot in own:
            for echo in range(1, clear + 1):
                peak = shot.gate - shot.delay + (2 * echo + 1) * lane.arrival
                assert not listening[np.arange(peak - 27, peak + 28) % schedule.period].any()


def test_three_bays_of_usual_widths_nearly_always_have_a_clear_rate_near_250_hz():
    widths = np.random.default_rng(8).uniform([4], [10], (200, 1)) * np.random.default_rng(
        9
    ).uniform(0.97, 1.03, (200, 3))
    plans = [schedule_for(three)[1:] for three in widths]
    assert np.mean([clear == 12 for _, clear in plans]) > 0.97
    assert min(clear for _, clear in plans) >= 8
    assert abs(np.median([TICK_HZ / schedule.period for schedule, _ in plans]) - 250) < 5


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.floats(1.5, 30), st.sampled_from([3, 4]), st.integers(3, 10))
def test_crossed_shots_are_even_and_apart_and_the_echoes_said_to_miss_do(length_m, n, burst):
    level, schedule, clear = crossed(TICK_HZ, length_m, n, burst_cycles=burst)
    period, shots = schedule.period, schedule.shots
    listening = np.zeros(period, bool)
    for shot in shots:
        listening[shot.gate : shot.gate + schedule.window] = True
    assert most_users(schedule) == 1
    shares = [(shot.gate - shots[0].gate) / period for shot in shots]
    assert np.allclose(shares, np.arange(n * n) / n**2, atol=1 / period, rtol=0)
    assert clear >= 2
    reach = 2 * burst + 15
    for shot in shots:
        for echo in range(1, clear + 1):
            peak = shot.gate - shot.delay + (2 * echo + 1) * level.lane.arrival
            assert not listening[np.arange(peak - reach, peak + reach + 1) % period].any()


def test_usual_bays_keep_the_strong_echoes_out_of_crossed_windows():
    widths = np.random.default_rng(3).uniform(3, 12, 40)
    assert min(crossed(TICK_HZ, width, 3)[2] for width in widths) >= 10
    assert min(crossed(TICK_HZ, width, 4)[2] for width in widths) >= 4


def test_every_transducer_has_an_address_of_its_own_within_eight_bits():
    places = [(channel, element) for channel in range(30) for element in range(4)]
    ends = [(transducers.sender(*place), transducers.receiver(*place)) for place in places]
    assert sorted(address for pair in ends for address in pair) == list(range(240))
    assert all(
        transducers.locate(address) == place
        for place, pair in zip(places, ends, strict=True)
        for address in pair
    )
