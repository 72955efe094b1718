"""A simulated Kaplan unit behind `sim://`, so that a rehearsal needs no invented numbers."""

import zlib
from collections.abc import Sequence
from importlib import resources
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np

from headrace.board.connect import simulate
from headrace.campaign.analysis import plant_of
from headrace.campaign.edit import replace_site
from headrace.campaign.file import Campaign, load_campaign
from headrace.campaign.keys import Document, value_at
from headrace.campaign.schema import PointEntry
from headrace.campaign.solve import solve_campaign
from headrace.formats.site.schema import validate
from headrace.simulate.intake_site import is_simulated, parse_scenario
from headrace.simulate.kaplan import BLADE_RANGE_DEG, GATE_RANGE_PERCENT, KaplanUnit

# A URL that sets any of these says for itself what the water and the sensors do.
_OWN_READINGS = {"discharge", "speed", "dp", "head", "power"}
# The unit is sized to its site: this mean speed at the rated discharge, unless the power would then
# overrun its sensor. Each sensor reads this share of its span, and without one the span is assumed.
_RATED_SPEED_M_S = 1.9
_SPANS_USED = {"dp": 0.65, "head": 0.65, "power": 0.8}
_USUAL_SPANS = {"dp": 20e3, "head": 20.0, "power": np.inf}
# From point to point: the head's spread, and the random error of each reading. Standard deviations.
_HEAD_SPREAD, _READING_SCATTER = 0.005, 0.0007


def rehearsal_site() -> str:
    return resources.files(__package__).joinpath("rehearsal_site.toml").read_text("utf-8")


def simulated_unit(campaign: Campaign, seed: int) -> KaplanUnit:
    """The unit that fits the campaign's intake, sensors and rated head."""
    site, plant = campaign.require_site().site, plant_of(campaign)
    spans = _USUAL_SPANS | {str(sensor.name): max(sensor.values) for sensor in site.input}
    dp_pa, head_m, power_w = (share * spans[name] for name, share in _SPANS_USED.items())
    head_m = plant.rated_head_m or head_m
    weight = plant.density_kg_m3(head_m) * plant.gravity_m_s2
    at_speed = simulate(site, parse_scenario(f"sim://?speed={_RATED_SPEED_M_S}")).discharge_m3_s
    discharge = min(at_speed or _RATED_SPEED_M_S, power_w / (weight * head_m))
    return KaplanUnit.drawn(seed, discharge, head_m, dp_pa, weight)


def rehearsed(
    campaign: Campaign, name: str, ports: Sequence[str], typed: Document
) -> tuple[Campaign, Sequence[str], Document]:
    """The campaign, ports and typed readings with which a point is measured on the simulator.

    A campaign with no site gets the rehearsal's. With no gate given, the suggested point is taken.
    Real ports are left as they are.
    """
    if len(ports) != 1 or not is_simulated(ports[0]):
        return campaign, ports, typed
    seed, query = parse_scenario(ports[0]).seed, dict(parse_qsl(urlsplit(ports[0]).query))
    if campaign.site is None:
        replace_site(campaign.folder, rehearsal_site())
        campaign = load_campaign(campaign.folder)
    if query.keys() & _OWN_READINGS:
        return campaign, ports, typed
    planned = value_at(campaign.document, f"point.{name}") or {"name": name}
    entry = validate(PointEntry, planned | typed, f"Point {name}")
    unit, gate = simulated_unit(campaign, seed), entry.gate
    blade = float(np.mean(BLADE_RANGE_DEG)) if entry.blade is None else entry.blade
    if gate is None:
        blade, gate = _suggested(campaign, unit, entry.blade)
        typed = {"blade": blade, "gate": gate} | typed
    random = np.random.default_rng([seed, zlib.crc32(name.encode())])
    head = unit.rated_head_m * (1 + random.normal(0, _HEAD_SPREAD))
    state, plant = unit.at(blade, gate, head), plant_of(campaign)
    output = (state.power_w - plant.generator_loss_w) * (plant.generator_efficiency or 1)
    read = np.array([state.dp_pa, head, output]) * (1 + random.normal(0, _READING_SCATTER, 3))
    truth = dict(zip(("dp", "head", "power"), read.tolist(), strict=True))
    water = {"seed": int(random.integers(2**31)), "discharge": state.discharge_m3_s}
    return campaign, [f"sim://?{urlencode(query | water | truth)}"], typed


def _suggested(campaign: Campaign, unit: KaplanUnit, blade: float | None) -> tuple[float, float]:
    """The next point's blade and gate. A new sweep starts on the cam, at the least tested angle."""
    result = solve_campaign(campaign.folder)
    suggestion = result.details["next"]
    if (
        suggestion.gate is not None
        and suggestion.blade is not None
        and blade in (None, suggestion.blade)
    ):
        at = np.clip(
            [suggestion.blade, suggestion.gate],
            *np.transpose([BLADE_RANGE_DEG, GATE_RANGE_PERCENT]),
        )
        return float(at[0]), float(at[1])
    if blade is None:
        tested = [point.blade for point in result.details["points"] if point.blade is not None]
        angles = np.arange(*BLADE_RANGE_DEG)[2:-1]
        blade = float(max(angles, key=lambda a: min((abs(a - b) for b in tested), default=0)))
    return blade, round(unit.gate_as_found_percent(blade))
