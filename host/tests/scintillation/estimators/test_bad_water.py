from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from headrace.core.errors import InputError
from headrace.scintillation.level.blocks import Block, blocks_from_series
from headrace.scintillation.level.solve import solve_level
from headrace.scintillation.level.velocity import ESTIMATORS
from headrace.simulate import bad_water
from host.tests.scintillation.estimators.waters import (
    ARRAY,
    RATE_HZ,
    axial,
    series,
    solve,
    with_column,
)
from tools.bench.estimators import Scene

CLEAN = series(seconds=60)
RANDOM = np.random.default_rng(5)
NOISE = 1 + 0.005 * RANDOM.standard_normal(CLEAN.shape)


def smooth_noise(cycles, shared):
    draws = RANDOM.standard_normal((len(CLEAN), 4))
    noise = gaussian_filter1d(draws[:, :3] + shared * draws[:, 3:], cycles, axis=0)
    return NOISE * np.exp(0.05 * noise / noise.std())


@pytest.mark.parametrize("kind", bad_water.SPOILERS)
@pytest.mark.parametrize(("shape", "speed"), [("gaussian", 1.5), ("kolmogorov", 3.0)])
def test_a_level_stays_within_one_percent(kind, shape, speed):
    clean = series(31, speed, shape=shape)
    level = solve(bad_water.SPOILERS[kind](clean, RATE_HZ, np.random.default_rng(31)))
    assert level.axial.value == pytest.approx(axial(speed), rel=0.01)
    assert level.quality.level != "warning"


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_hum_is_named_and_changes_no_estimator(estimator):
    level = solve(bad_water.hum(CLEAN, RATE_HZ, RANDOM, hertz=17, depth=0.08), estimator)
    assert "hum at 17.0, 34.0" in level.quality.messages[0]
    assert level.axial.value == pytest.approx(solve(CLEAN, estimator).axial.value, rel=0.008)


def test_a_broad_vibration_as_strong_as_the_eddies_is_within_the_interval():
    shaken = bad_water.resonance(series(), RATE_HZ, RANDOM, hertz=15, width_hz=30, depth=0.05)
    level = solve(shaken)
    assert abs(level.axial.value - axial()) < level.axial.u95 < 0.1
    assert "common to all elements" in level.quality.messages[-1]


def test_a_vibration_that_scores_like_slow_water_is_still_filtered_out():
    """Taken for wall layers, it made this level read 182 % high."""
    seed = 9005
    scene = replace(Scene.drawn("kolmogorov", 3.5, seed), noise=0.1)
    generator = np.random.default_rng(seed)
    shaken = bad_water.resonance(
        scene.amplitudes(seed, 120), RATE_HZ, generator, hertz=15, width_hz=30, depth=0.05
    )
    level = solve(shaken, array=scene.array)
    assert level.axial.value == pytest.approx(scene.axial_m_s, rel=0.02)
    assert "common to all elements" in " ".join(level.quality.messages)


def test_a_resonance_is_too_much_for_revised():
    level = solve(bad_water.SPOILERS["14 Hz resonance"](series(), RATE_HZ, RANDOM), "revised")
    assert level.quality.level == "warning"
    assert "wanders" in level.quality.messages[0]


def test_an_elements_own_slow_noise_is_not_taken_for_decay():
    level = solve(CLEAN * smooth_noise(8, 0) ** 0.4)
    assert level.axial.value == pytest.approx(axial(), rel=0.01)


NEVER_GOOD = {
    "silent element": (with_column(CLEAN, 0, 0), "Element 0 is dead"),
    "stuck element": (with_column(CLEAN, 1, 3), "Element 1 is dead"),
    "noisy element": (with_column(CLEAN, 2, RANDOM.rayleigh(0.02, len(CLEAN))), "2 is dead"),
    "clipped": (with_column(CLEAN, 1, CLEAN[:, 1].clip(0, 1.08)), "Element 1 clipped on"),
    "far clipped": (CLEAN.clip(0, 1), "Element 2 clipped on"),
    "low peak": (series(angle=30, scale_m=0.019), "too low to use"),
    "low peaks": (series(scale_m=0.008), "too low to use"),
    "unrelated": (smooth_noise(5, 0), "too low to use"),
    "no rows": (CLEAN[:0], "too short"),
    "one row": (CLEAN[:1], "too short"),
    "two seconds": (CLEAN[:500], "too short"),
    "twelve seconds": (CLEAN[:3000], "too short"),
    "still and clear": (NOISE, "still"),
    "still and stirred": (smooth_noise(20, 2), "still"),
    "still with hum": (bad_water.hum(NOISE, RATE_HZ, RANDOM, hertz=50, depth=0.1), "still"),
    "only a tone": (bad_water.hum(NOISE**0, RATE_HZ, RANDOM, hertz=7, depth=0.1), "still"),
    "constant": (np.ones_like(CLEAN), "still"),
    "creeping": (series(speed=0.03), "still"),
    "one signal": (CLEAN[:, [0, 0, 0]], "share one signal"),
}


@pytest.mark.parametrize("estimator", ["best", "revised"])
@pytest.mark.parametrize("case", NEVER_GOOD)
def test_the_cause_is_named(case, estimator):
    amplitudes, cause = NEVER_GOOD[case]
    quality = solve(amplitudes, estimator).quality
    assert quality.level != "good"
    assert cause in " ".join(quality.messages)


def test_two_blocks_give_a_provisional_answer():
    level = solve_level(blocks_from_series(CLEAN)[:2], RATE_HZ, ARRAY)
    assert level.quality.level == "warning"
    assert abs(level.axial.value - axial()) < level.axial.u95 < 0.05


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN * 1e300,
        CLEAN * [1, 50, 0.001],
        CLEAN + 1e6,
        CLEAN**12,
        CLEAN - CLEAN.mean(axis=0),
        20 * np.log10(CLEAN) - 60,
        np.round(CLEAN * 200),
        np.where(RANDOM.random(CLEAN.shape) < 0.01, -999, CLEAN),
    ],
)
def test_a_tables_unit_does_not_matter(saved):
    level = solve(saved)
    assert level.quality.level == "good"
    assert level.axial.value == pytest.approx(solve(CLEAN).axial.value, rel=0.001)


def test_a_tables_tail_is_used_and_is_not_taken_for_lost_pings():
    whole, cut = solve(CLEAN[:8100]), solve(CLEAN[:7168])
    assert (whole.blocks_used, cut.blocks_used) == (7, 6)
    assert whole.quality.messages == ()


@settings(max_examples=25)
@given(
    st.lists(st.floats(), min_size=3, max_size=40),
    st.floats(0, 1),
    st.sampled_from([20, 250, 5000]),
    st.sampled_from(ESTIMATORS),
)
def test_no_table_raises(values, share, rate_hz, estimator):
    junk = np.resize(values, (6000, 3))
    chosen = np.random.default_rng(0).random((6000, 1)) < share
    level = solve(np.where(chosen, junk, CLEAN[:6000]), estimator, rate_hz=rate_hz)
    assert level.axial is None or np.isfinite([level.axial.value, level.axial.u95]).all()
    assert level.axial or level.quality.level == "warning"


def test_wrong_arguments_are_refused():
    block = blocks_from_series(CLEAN)[0]
    with pytest.raises(InputError, match="ping rate"):
        solve_level([block], 0, ARRAY)
    with pytest.raises(InputError, match="not an estimator"):
        solve_level([block], RATE_HZ, ARRAY, "finest")
    with pytest.raises(InputError, match="wrong length"):
        solve_level([Block(0, block.correlations, block.report[:6])], RATE_HZ, ARRAY)
    with pytest.raises(InputError, match="three elements"):
        blocks_from_series(CLEAN[:, :2])
