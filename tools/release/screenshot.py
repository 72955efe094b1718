"""Retakes `docs/pictures/console.png`: the console on a simulated test, while it measures a point.

`python -m tools.release.screenshot` takes about a minute, and needs Chromium.
"""

import tempfile
from pathlib import Path

from headrace.campaign.edit import correct_campaign, replace_site
from headrace.campaign.file import create_campaign, load_campaign
from headrace.campaign.measure import measure_point
from headrace.campaign.rehearsal import rehearsal_site, simulated_unit
from tools.chromium import console_page
from tools.rigs.places import ROOT

PICTURE = ROOT / "docs" / "pictures" / "console.png"
_BLADES_DEG, _GATE_STEPS = (12, 18, 24), (-8, -4, 0, 4, 8)
_SET_UP = {"test.plant": "Rehearsal Falls", "test.unit": "Kaplan unit 1", "unit.rated_head": 10}
_WIDTH_PX, _PATIENCE_MS = 1366, 600_000


def sweep_three_blade_angles(folder: Path) -> None:
    create_campaign(folder, values=_SET_UP)
    replace_site(folder, rehearsal_site())
    correct_campaign(folder, {"guarantee.efficiency": "91%"})
    unit = simulated_unit(load_campaign(folder), 1)
    plan = [(b, round(unit.best_gate_percent(b)) + s, s) for b in _BLADES_DEG for s in _GATE_STEPS]
    for row, (blade, gate, step) in enumerate(plan):
        index_only = step != 0 and 0 < row < len(plan) - 1
        measure_point(
            folder,
            ports=["sim://?seed=1"],
            blade=blade,
            gate=gate,
            index_only=index_only,
            duration_s=30,
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        sweep_three_blade_angles(Path(scratch))
        with console_page(Path(scratch), "") as (state, page):
            page.set_default_timeout(_PATIENCE_MS)
            page.get_by_role("combobox", name="Board").select_option(index=1)
            page.get_by_role("button", name="Measure this point").click()
            page.get_by_role("img", name="Correlations at A8").wait_for()
            curves = page.locator(".curves").bounding_box()
            assert curves
            page.set_viewport_size(
                {"width": _WIDTH_PX, "height": round(curves["y"] + curves["height"]) + 10}
            )
            page.screenshot(path=PICTURE)
            state.close()


if __name__ == "__main__":
    main()
