"""Each budget of the manual, worked out from its example's numbers with GTC."""

import math
from dataclasses import replace

import numpy as np
import pytest
from GTC import type_a

from headrace.adcp import boat_budget
from headrace.adcp.discharge import TransectDischarge
from headrace.adcp.levels import ProfilerLevel
from headrace.adcp.placing import Mounting, place_cells
from headrace.adcp.side_budget import profiler_terms
from headrace.adcp.steadiness import FlowChange
from headrace.core.section import Channel
from headrace.formats.instruments.pd0 import read_pd0
from headrace.jobs.moving_boat import moving_boat_from_files
from headrace.jobs.side_looking import side_looking_from_files
from headrace.velocity_area.points import integrate_points
from host.tests.adcp import trials
from host.tests.worked_budget import Inputs, assert_covers, assert_in_manual, run

K = 1.959964


def test_two_transects_term_by_term(examples):
    names = ("river.mmt", "river_0.PD0", "river_1.PD0")
    result = moving_boat_from_files([examples / "adcp" / name for name in names])
    out, back = result.transects
    mean = type_a.estimate([out.total, back.total])
    layers, edges, filled = (
        sum(out[part] + back[part] for part in parts) / 2
        for parts in (("top", "bottom"), ("left", "right"), ("filled",))
    )
    rivals = next(table for table in result.exhibits if "other extrapolations" in table.title)
    spread = math.sqrt(np.mean([(flow - mean.x) ** 2 for _, flow, _ in rivals.rows]))

    inputs = Inputs()
    instrument = inputs.standard("instrument", None, 0.015, "fraction", "assumed")
    transects = inputs.standard(
        "scatter of transects", mean.x, mean.u, "m3/s", "measured", dof=1, kind="A", shared=False
    )
    worked = (
        transects * (1 + instrument)
        + (inputs.normal("top and bottom", layers, spread, "m3/s") - layers)
        + (inputs.normal("edges", edges, 0.3 * edges, "m3/s") - edges)
        + (inputs.normal("filled data", filled, 0.2 * filled, "m3/s", shared=False) - filled)
        + inputs.normal("moving bed", 0, 0.01 * mean.x, "m3/s")
    )
    inputs.check(result, worked)
    assert_in_manual(result, "adcp.md")


def test_a_lone_transect_a_reversed_edge_and_an_unstable_extrapolation():
    transect = TransectDischarge("", 80, 8, 10, 5, -3, 100, 0, "left", 50, 90, 200, 200)
    _, scatter, layers, edges, _ = boat_budget.transect_terms([transect], [99, 101], swing_m3_s=6)
    assert (scatter.source, scatter.u, scatter.shared) == (
        "scatter of transects (assumed)",
        5,
        False,
    )
    assert (layers.u95, edges.u95) == pytest.approx((6, 0.3 * 8))
    three = [replace(transect, total=total) for total in (99, 100, 101)]
    scatter = boat_budget.transect_terms(three, [100], 0)[1]
    assert (scatter.u, scatter.dof) == pytest.approx((3**-0.5, 2))


@pytest.mark.parametrize(
    ("term", "value", "u95"),
    [
        (lambda: boat_budget.still_bed_term(-200, 1, tested=False), 0, 6),
        (lambda: boat_budget.still_bed_term(200, 7, tested=True), 0, 7),
        (lambda: boat_budget.corrected_bed_term(200, 5), 5, 3),
        (lambda: boat_budget.corrected_bed_term(200, 20), 20, 6),
    ],
)
def test_the_moving_bed_is_charged_by_what_is_known_of_it(term, value, u95):
    assert (term().source, term().value, term().u95) == ("moving bed", value, pytest.approx(u95))


def test_the_compass_is_charged_for_two_degrees():
    term = boat_budget.compass_term(-0.8)
    assert (term.source, term.value, term.input_unit) == ("compass", 0, "deg")
    assert (term.input_u, term.sensitivity) == pytest.approx((2 / K, -0.4))


def test_a_side_looking_measurement_term_by_term(examples):
    file, canal = examples / "adcp/canal.PD0", Channel.trapezoid(10, 3)
    result = side_looking_from_files(file, canal, mounting=Mounting(offset_m=0.2))
    x, v = (
        np.concatenate([level[key] for level in result.levels])
        for key in ("stations", "velocities")
    )
    y = np.concatenate([np.full(len(level.stations), level.elevation) for level in result.levels])
    # The terms of the grid of points are worked out in that method's own test.
    grid, raised = (integrate_points(canal, x, y + rise, v) for rise in (0, 0.01))
    flow, inputs = grid.discharge.value, Inputs()
    per_rise = (raised.discharge.value - flow) / 0.01
    errors = sum(
        t.sensitivity
        * inputs.standard(
            t.source,
            t.value,
            t.input_u,
            t.input_unit,
            t.origin,
            dof=t.dof,
            kind=t.type,
            shared=t.shared,
        )
        for term in grid.budget
        for t in term.parts or [term]
    )

    beams = read_pd0(file).ensembles.cells.velocity_m_s[:, : len(result.levels[0].stations)]
    along = (beams[..., 1] - beams[..., 0]).mean(axis=1) / 2 / math.sin(math.radians(20))
    levels = [type_a.estimate(batches.tolist()) for batches in along.reshape(5, 5, 4).mean(axis=2)]
    mean = sum(levels) / 5
    speed = inputs.standard(
        "averaging time", mean.x, mean.u, "m/s", "measured", dof=20, kind="A", shared=False
    )
    depth = inputs.normal("depth of the levels", 1.5, 0.02, "m", rel=2e-3)
    pitch = inputs.normal("pitch", 0, 0.2, "deg")
    rise = depth.x - depth + float(np.mean(x - 0.2)) * math.pi / 180 * pitch
    inputs.check(result, flow * speed / mean.x + per_rise * rise + errors - errors.x)
    assert_in_manual(result, "adcp.md")


def test_doubts_about_depth_tilt_and_steadiness_are_rectangles():
    level = ProfilerLevel("", 1, np.array([2.0, 4.0]), np.ones((1, 2)), 0.5, 20)
    level = replace(level, depth_doubt_m=0.15, tilt_deg=2.0, pitch_deg=-1.0)
    rows = place_cells([level], Channel.trapezoid(10, 3), Mounting())
    depth, pitch, change = profiler_terms(rows, 30, 5, FlowChange(-0.06, ""))
    assert depth.input_u == pytest.approx(math.hypot(0.02 / K, 0.15 / 3**0.5))
    assert (pitch.value, pitch.input_u) == pytest.approx((-1, math.hypot(0.2 / K, 2 / 3**0.5)))
    assert (change.source, change.shared) == ("change of the flow", False)
    assert change.u == pytest.approx(30 * 0.06 / 3**0.5)


def test_a_short_stay_still_shows_its_scatter():
    samples = np.outer([1.0, 1.1, 0.9], [1, 1])
    level = ProfilerLevel("", 1, np.array([2.0, 4.0]), samples, 0.5, 20)
    rows = place_cells([level], Channel.trapezoid(10, 3), Mounting())
    term = profiler_terms(rows, 30, 5, None)[0]
    assert (term.u, term.dof) == pytest.approx((30 * 0.1 / 3**0.5, 2))


@pytest.mark.slow
@pytest.mark.parametrize("trial", [trials.moving_boat, trials.side_looking])
def test_the_interval_covers_the_truth_95_times_in_100(trial):
    assert_covers(*run(trial, 256, seed=1))
