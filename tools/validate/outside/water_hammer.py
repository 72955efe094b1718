"""Closures by tsnet and rthym-moc. This runs in their own environment, and knows nothing of ours.

Its arguments are the file to write, and a closure's settings as JSON. The file gets the time, the
head at the downstream tap less that at the upstream one, and the solver's own first discharge.
"""

import contextlib
import io
import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

BEFORE_S, AFTER_S = 15.0, 20.0
#: The pipe runs this far from the reservoir to the first tap, and from the second to the gate.
END_M = 40.0
WAVE_M_S = 1000.0
NETWORK = """
[JUNCTIONS]
UP 0 0
DOWN 0 0
GATE 0 0
TAIL 0 {litres}
[RESERVOIRS]
LAKE {head}
[PIPES]
P1 LAKE UP {end} {mm} 0.1 0 Open
P2 UP DOWN {length} {mm} 0.1 0 Open
P3 DOWN GATE {end} {mm} 0.1 0 Open
[VALVES]
V GATE TAIL {mm} TCV 0 0
[OPTIONS]
Units LPS
Headloss D-W
[END]
"""


def by_tsnet(case: dict[str, Any]) -> tuple[Any, Any, float]:
    import tsnet

    sizes = {"litres": 1000 * case["discharge"], "mm": 1000 * case["diameter"], "end": END_M}
    Path("pipe.inp").write_text(NETWORK.format(**case, **sizes))
    model = tsnet.network.TransientModel("pipe.inp")
    model.set_wavespeed(WAVE_M_S)
    model.set_time(BEFORE_S + case["closing"] + AFTER_S, case["step"])
    model.valve_closure("V", [case["closing"], BEFORE_S, 0, case["power"]])
    model = tsnet.simulation.Initializer(model, 0, "DD")
    model = tsnet.simulation.MOCSimulator(model, "no", case["friction"])
    time = np.array(model.simulation_timestamps)
    flow = model.get_link("P2").start_node_flowrate[np.abs(time - BEFORE_S + 3) < 2].mean()
    return time, model.get_node("DOWN").head - model.get_node("UP").head, flow


def by_rthym(case: dict[str, Any]) -> tuple[Any, Any, float]:
    from rthym_moc import MOCSolver, units  # type: ignore[import-not-found]

    solver, flow = MOCSolver(), case["discharge"]
    solver.add_node(units.node_si("LAKE", "PressureBoundary", head_m=case["head"]))
    for name in ("UP", "DOWN"):
        solver.add_node(units.node_si(name, "Junction", head_m=case["head"]))
    solver.add_node(units.node_si("GATE", "OutflowNode", head_m=case["head"], demand_m3s=flow))
    for *ends, length in (
        ("LAKE", "UP", END_M),
        ("UP", "DOWN", case["length"]),
        ("DOWN", "GATE", END_M),
    ):
        size = {"length_m": length, "diameter_mm": 1000 * case["diameter"]}
        solver.add_pipe(units.pipe_si(ends[1], *ends, **size, roughness=130, flow_m3s=flow))
    stroke = np.linspace(0, 1, 200)
    schedule = zip(
        BEFORE_S + case["closing"] * stroke, flow * (1 - stroke ** case["power"]), strict=True
    )
    units.set_demand_schedule_si(solver, "GATE", [(0, flow), *schedule])
    found = units.run_si(solver, BEFORE_S + case["closing"] + AFTER_S, case["step"], k_bru=0)
    time, heads = found["time"], found["node_head_m"]
    first = found["pipe_flow_m3s"]["DOWN"][np.abs(time - BEFORE_S + 3) < 2].mean()
    return time, heads["DOWN"] - heads["UP"], first


if __name__ == "__main__":
    out, settings = Path(sys.argv[1]).resolve(), json.loads(sys.argv[2])
    solve = by_tsnet if settings["solver"] == "tsnet" else by_rthym
    # tsnet writes its working files where it runs, and prints its progress.
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        os.chdir(scratch)
        time_s, rise_m, discharge = solve(settings)
        os.chdir(out.parent)
    np.savez(out, time_s=time_s, rise_m=rise_m, discharge=discharge)
