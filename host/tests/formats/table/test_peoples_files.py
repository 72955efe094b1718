"""The examples as people and loggers would write them, each through its command.

A sound file gives the example's number and stays good. A doubtful one names its cause, and where
the message advises a flag, that flag gives the example's number.
"""

import re
import shlex
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest

from headrace import Reach, efficiency_from_files, pressure_time_from_table
from headrace.formats.table import read_table
from headrace.jobs.operating_points import columns

EXAMPLES = Path(__file__).parents[4] / "docs/examples"


def example(name):
    return pandas.read_csv(EXAMPLES / name, comment="#")


def table(header, rows):
    lines = (row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)
    return "\n".join([header, *lines]) + "\n"


SALT, CLOSURE, GAUGING, GRID, KAPLAN, GUARANTEE, RATING = (
    example(f"{name}.csv").to_numpy().tolist()
    for name in (
        *("salt-wave", "closure", "gauging", "meter-grid"),
        *("kaplan-test", "guarantee", "index-rating"),
    )
)
POINTS = example("turbine-test.csv").to_numpy()[:, :3].tolist()
MEANS = pandas.DataFrame(GAUGING).groupby([0, 1])[3].mean().reset_index().to_numpy().tolist()
BED = [(0, 100), (1, 98.8), (2, 98.2), (4, 98), (6, 98), (8, 98.4), (9, 99), (10, 100)]
PHQ = "power (kW),head (m),discharge (m3/s)"
SDV = "station (m),depth (m),velocity (m/s)"
SDFV = "station (m),depth (m),fraction,velocity (m/s)"
SEV = "station (m),elevation (m),velocity (m/s)"
LOADS = [*"abcdef", "rated load", "max"]
SPOILT = [560, 2.49, 24.6]
# Each command, and the clean table whose result is the right one.
COMMANDS = {
    "salt": ("dilution t.csv --mass 25kg --calibration 0.48mg/L", table("time,ec (uS/cm)", SALT)),
    "closure": ("pressure-time t.csv --diameter 2.5 --length 360", table("t,dp (kPa)", CLOSURE)),
    "gauging": ("velocity-area t.csv", table(SDFV, GAUGING)),
    "grid": ("velocity-area t.csv --width 6 --depth 3", table(SEV, GRID)),
    "turbine": ("efficiency t.csv", table(PHQ, POINTS)),
    "kaplan": ("efficiency t.csv", (EXAMPLES / "kaplan-test.csv").read_text()),
    "index": ("index t.csv", None),
    "amplitudes": ("scintillation t.csv --spacing 35mm --rate 125 --estimator revised", None),
    "bed": ("velocity-area levels.csv --depth 2 --bed t.csv", table("station,elevation", BED)),
    "guarantee": (
        "efficiency points.csv --guarantee-table t.csv",
        (EXAMPLES / "guarantee.csv").read_text(),
    ),
    "rating": (
        "index-velocity t.csv --width 6 --depth 3 --index 1.1 --stage 2.7",
        (EXAMPLES / "index-rating.csv").read_text(),
    ),
}


def timed(header, write):
    return "salt", table(f"{header},EC (uS/cm)", [(write(int(t)), c) for t, c in SALT])


def stamp(start, seconds, form="%Y-%m-%d %H:%M:%S"):
    return (datetime.fromisoformat(start) + timedelta(seconds=seconds)).strftime(form)


def beside(rows, *cells):
    return [[*row, *cells] for row in rows]


def changed(rows, row, column, value):
    return [
        [value if (i, j) == (row, column) else cell for j, cell in enumerate(cells)]
        for i, cells in enumerate(rows)
    ]


def amplitudes(rate_hz):
    rows = example("scintillation.csv").to_numpy()
    return table("time (s),a0,a1,a2", [(at / rate_hz, *row) for at, row in enumerate(rows)])


def counted(header="", write=lambda _: ()):
    rows = [(n, c, *write(int(t))) for n, (t, c) in enumerate(SALT, 1)]
    return table(f"time,EC (uS/cm){header}", rows)


def with_subtotals(size, statistic):
    groups = (POINTS[at : at + size] for at in range(0, len(POINTS), size))
    rows = [row for group in groups for row in (*group, statistic(group, axis=0).round(2))]
    return "turbine", table(PHQ, rows)


def numbered(*more):
    return "turbine", table(f"n,{PHQ}", [*([n, *row] for n, row in enumerate(POINTS)), *more])


def titled(kind, title):
    return kind, f"{title}\n{COMMANDS[kind][1]}"


def by_share(header):
    wide = pandas.DataFrame(GAUGING).pivot_table(3, [0, 1], 2).reset_index()
    return "gauging", f"{header}\n{wide.to_csv(header=False, index=False)}"


SOUND = {
    "a count, and its step above": ("salt", "Logged at 2 s intervals\n" + counted()),
    "a count, and its rate above": ("salt", "Sampling: 0.5 Hz\n" + counted()),
    "a count beside a clock": ("salt", counted(",RTC", lambda t: [stamp("2025-06-03", t, "%X")])),
    "a count beside an epoch": ("salt", counted(",posix", lambda t: [1_750_000_000 + t])),
    "a count beside milliseconds": ("salt", counted(",millis", lambda t: [77 + 1000 * t])),
    "whole seconds": (
        "salt",
        table("time,ec", [(t, np.interp(t, *np.transpose(SALT))) for t in range(899)]),
    ),
    "an epoch under any header": timed("ts", lambda t: 1_750_000_000_000 + 1000 * t),
    "titles that correct nothing": titled(
        "gauging",
        "No ice, width 12 m\nAngle coefficient: 1.00\nScale 1:100\nManning coefficient 0.03\n"
        "Full scale 3 m/s\nCorrection factor 0.98 (already applied)\n",
    ),
    "a measured rated load": (
        "turbine",
        table(
            f"load,{PHQ}",
            [[name, *row] for name, row in zip(LOADS, POINTS, strict=True)],
        ),
    ),
    "mornings and afternoons": (
        "turbine",
        f"Morning\n{table(PHQ, POINTS[:3])}\nAfternoon\n{table(PHQ, POINTS[3:])}",
    ),
    "a count beside a tape": (
        "gauging",
        table("Sta,Tape (m),Depth (m),Vel (m/s)", [(n, *row) for n, row in enumerate(MEANS)]),
    ),
    "two merged headers": by_share("Vertical,,Velocities,,\nDistance,Depth,20%,60%,80%"),
    "units below": by_share("x,Depth,Velocity,,\n(m),(m),0.2D (m/s),0.6D (m/s),0.8D (m/s)"),
    "rounded extremes": numbered(["Maximum", 790, 2.5, 36], ["Minimum", 327, 2.5, 16]),
    "results below": numbered("", "Best efficiency,91.7,%", "Mean head,2.5,m"),
    "the best point again": numbered(["Best", *POINTS[5]]),
    "the later download first": ("salt", table("t,ec", SALT[200:]) + table("t,ec", SALT[:260])),
    "a unit without a name": (
        "turbine",
        table("P,H,Q,Note,\nkW,m,m3/s,-,V", beside(POINTS, 1, 12)),
    ),
    "mapped soundings": ("bed", table("x,y,depth", [(0.6 * s, 0.8 * s, 100 - e) for s, e in BED])),
    "levels above the sea": ("bed", table("Offset [m],Bottom level [m a.s.l.]", BED)),
    "form feeds": ("salt", "\f\n".join(table("t,ec", part) for part in (SALT[:99], SALT[99:]))),
    "a unit for a header": timed("millis", lambda t: 5321 + 1000 * t),
    "day of the year": timed("DOY", lambda t: f"{154.4965 + t / 86400:.8f}"),
    "two columns of time": timed("min,sec", lambda t: f"{t // 60},{t % 60}"),
    "minutes in words": timed("Elapsed", lambda t: f"{t // 60}m {t % 60}s"),
    "mm.ss": timed("Time (min)", lambda t: f"{t // 60}.{t % 60:02}"),
    "min.sec": timed("time (min.sec)", lambda t: f"{t // 60}.{t % 60:02}"),
    "seconds of the day": timed("time (s)", lambda t: (86_100 + t) % 86_400),
    "a 16-bit counter": timed("time (ms)", lambda t: 1000 * t % 65_536),
    "dates against their header": timed(
        "Date (MM/DD/YYYY),Time", lambda t: stamp("2025-06-03 23:55", t, "%d/%m/%Y,%H:%M:%S")
    ),
    "a setting above": ("closure", "Horizontal Units,s\n" + table("Second,dp (kPa)", CLOSURE)),
    "tabs, and a time without a unit": (
        "closure",
        "Ch\tDATE_TIME\tdp\tline\n-\t\t[kPa]\t[bar]\n"
        + "".join(f"A\t{stamp('2025-06-03', t, '%d.%m.%Y %X.%f')}\t{p}\t5\n" for t, p in CLOSURE),
    ),
    "a space after the sign": (
        "closure",
        table("t,dp (kPa)", [(t, f"{p:+}".replace("+", "+ ")) for t, p in CLOSURE]),
    ),
    "a section above": ("grid", "[Data]\n" + table(SEV, GRID)),
    "counted pages": (
        "closure",
        "Sample rate: 100 Hz\n"
        + table("Sample,dp (kPa)", [(n, p) for n, (_, p) in enumerate(CLOSURE[:1000])])
        + table("Sample,dp (kPa)", [(n, p) for n, (_, p) in enumerate(CLOSURE[1000:], 1000)]),
    ),
    "counted with a gap": (
        "closure",
        "Sample rate: 100 Hz\n"
        + table("No,dp (kPa)", [(n, p) for n, (_, p) in enumerate(CLOSURE) if not 999 < n < 1020]),
    ),
    "counted in packets": (
        "closure",
        "Sample rate: 100 Hz\n"
        + table("Index,dp (kPa)", [(n % 512, p) for n, (_, p) in enumerate(CLOSURE)]),
    ),
    "dittos": ("gauging", table(SDFV, [["", "", *r[2:]] if r[2] == 0.8 else r for r in GAUGING])),
    "blade dittos": (
        "kaplan",
        table(
            "blade,gate,power (MW),head (m),discharge (m3/s)",
            [["" if row[0] % 5 != 1 else row[1], *row[2:6]] for row in KAPLAN],
        ),
    ),
    "a footer with units": ("gauging", table(SDFV, [*GAUGING, "", "Area,13.2,m2"])),
    "the meter's depth": (
        "gauging",
        table(
            "station (m),depth (m),Obs. depth (m),velocity (m/s)",
            [(s, d, round(d * f, 2), v) for s, d, f, v in GAUGING],
        ),
    ),
    "per cent of depth": (
        "gauging",
        table("station,depth,% depth,velocity", [(s, d, 100 * f, v) for s, d, f, v in GAUGING]),
    ),
    "one fraction after the other": (
        "gauging",
        table(SDFV, sorted(GAUGING, key=lambda row: row[2] != 0.8)),
    ),
    "tags": ("turbine", table("U2.GEN.Power [kW],U2.HYD.NetHead [m],U2.HYD.Flow [m3/s]", POINTS)),
    "decoys": (
        "turbine",
        table(
            "Turbine power (kW),Hn (m),Measured Q (m3/s),Generator power (kW),Head loss (m),Unit",
            beside(POINTS, 300, 0.05, "U2"),
        ),
    ),
    "gross head and loss": (
        "turbine",
        table(
            "power (kW),gross head (m),Total discharge (m3/s),head loss (m)",
            [(p, h + 0.04, q, 0.04) for p, h, q in POINTS],
        ),
    ),
    "notes beside the header": (
        "turbine",
        table("P,H,Q,,rho,999.1\nkW,m,m3/s,,g,9.81", [[*POINTS[0], "", "T", 9], *POINTS[1:]]),
    ),
    "a row of uncertainties": (
        "turbine",
        table(f"n,{PHQ}", [*([n, *row] for n, row in enumerate(POINTS)), "Uncertainty,0.2,0.3,1"]),
    ),
    "the machine's own readings": (
        "turbine",
        table(f"{PHQ},Gen. voltage (kV),Runner speed (rpm)", beside(POINTS, 6.3, 150)),
    ),
    "a unit beside each": (
        "turbine",
        table("P,unit,H,unit,Q", [(p / 1e3, "MW", h, "m", q) for p, h, q in POINTS]),
    ),
    "signatures": ("turbine", table(PHQ, [*POINTS, "", "Tested by:,A. B.,03.06.2025"])),
    "markdown": (
        "turbine",
        table(f",{PHQ},", [["", *row, ""] for row in (["---"] * 3, *POINTS)]).replace(",", "|"),
    ),
    "a German grid": ("bed", table("x,Hochwert,z", [(0.6 * s, 0.8 * s, e) for s, e in BED])),
    "soundings": ("bed", table("station,depth", [(s, 100 - e) for s, e in BED])),
    "weighting factors": ("guarantee", table("power (kW),efficiency (%),WF", GUARANTEE)),
}  # fmt: skip
# What the message must say. Its first flag then gives the right number.
ADVISED = {
    "row 10 says 'rated output'": numbered(["Rated output", *SPOILT]),
    "row 10 says 'n'": numbered(["n", 600, 3, 30]),
    "row 10 says 'design point'": (
        "turbine",
        table(f"{PHQ},note", [*beside(POINTS, ""), [*SPOILT, "Design point"]]),
    ),
    "says 'scale factor: 0.1'": (
        "closure",
        "Scale factor: 0.1\n" + table("t,dp (kPa)", [(t, 10 * p) for t, p in CLOSURE]),
    ),
    "says '# under 20 cm of ice'": titled("gauging", "# under 20 cm of ice"),
    "says 'angle coefficient 0.97'": titled("gauging", "Angle coefficient,0.97"),
    "says 'surface coefficient: 0.85'": titled("gauging", "Surface coefficient: 0.85"),
    "says 'gen. eff. = 96 %'": titled("turbine", "Gen. eff. = 96 %"),
    "a net one may stand beside it": (
        "turbine",
        table("P (kW),H (m),NH (m),Q (m3/s)", [(p, h + 0.1, h, q) for p, h, q in POINTS]),
    ),
    "read from column 2, 'untitled (kpa)'": ("closure", table("t,Untitled (kPa)", CLOSURE)),
    "read as seconds, the record lasts only": timed("time", lambda t: t / 60),
    "has a row only every 1e+04 s": (
        "closure",
        table("t,dp (kPa)", [(round(t * 1e6), p) for t, p in CLOSURE]),
    ),
    "row 6 says 'invalid'": (
        "turbine",
        table(f"{PHQ},Remark", [*POINTS[:4], [*SPOILT, "invalid"], *POINTS[4:]]),
    ),
    "'yes' in row 2 and 'no' in row 10": (
        "turbine",
        table(f"{PHQ},valid", [*beside(POINTS, "yes"), [*SPOILT, "no"]]),
    ),
    "column 'unit' has '1' in row 2 and '2' in row 10": (
        "turbine",
        table(f"{PHQ},Unit", [*beside(POINTS, 1), [*SPOILT, 2]]),
    ),
    "may be 'weight'": ("turbine", table(f"{PHQ},Operating hours", beside(POINTS, 500))),
    "column 'head' has '2.5' in row 2": (
        "guarantee",
        table("power (kW),efficiency (%),weight,head", [*beside(GUARANTEE, 2.5), "700,88,9,3"]),
    ),
    "cross the river again": (
        "gauging",
        table(SDFV, GAUGING + [(s + 0.25, d, f, 1.2 * v) for s, d, f, v in GAUGING[1:-1]]),
    ),
    "may only count the rows": (
        "gauging",
        table("Station,From left bank,Depth,Velocity", [(n, *row) for n, row in enumerate(MEANS)]),
    ),
    "only to label": ("bed", table("Station,Offset,Elevation", [(120, *row) for row in BED])),
    "may be 'factor'": (
        "gauging",
        table(f"{SDV},k", [(s, d, v / 0.85, 0.85) for s, d, v in MEANS]),
    ),
    "'xs2' in row 10": (
        "bed",
        table("station,elevation,section", beside(BED, "XS1") + beside(BED, "XS2")),
    ),
    "may be 'stage'": ("rating", table("Vindex (m/s),Gage height (m),Q (m3/s)", RATING)),
}  # fmt: skip
NAMED = {
    "may span the next column": (
        "gauging",
        table("Distance,Depth,Velocity,\nm,m,m/s,m/s", beside(MEANS, 0.5)),
    ),
    "may be 'generator_efficiency'": ("turbine", table(f"{PHQ},η_el (%)", beside(POINTS, 96))),
    "they may count the readings": (
        "closure",
        table("time,dp (kPa)", [(n, p) for n, (_, p) in enumerate(CLOSURE)]),
    ),
    "says 'day 2 unit 2'": (
        "turbine",
        f"Day 1 unit 1\n{table(PHQ, POINTS[:4])}\nDay 2 unit 2\n{table(PHQ, POINTS[4:])}",
    ),
    "its clock was reset": timed(
        "Time", lambda t: stamp("2025-06-03 12:00" if t < 330 else "2000-01-01 00:00", t)
    ),
    "row 167, column 'time': the reading has no time": timed(
        "time", lambda t: (t != 330) * (1_748_951_700_000 + 1000 * t)
    ),
    "transpose": ("turbine", table("n,1,2,3", zip(PHQ.split(","), *POINTS[:3], strict=True))),
    "row 7 says 'blade angle 17'": (
        "kaplan",
        table(
            "gate,power (MW),head (m),discharge (m3/s)",
            [*(r[2:6] for r in KAPLAN[:5]), "Blade angle 17", *(r[2:6] for r in KAPLAN[5:])],
        ),
    ),
    "head loss is not taken off": ("turbine", table(f"{PHQ},head loss (m)", beside(POINTS, 0.04))),
    "plausible range": ("index", table("q,dp (kPa)", [(q, 6 * q**2) for *_, q in POINTS])),
    "row 12, column 'depth (m)': this is 0": ("gauging", table(SDV, changed(MEANS, 10, 1, 0))),
    "row 12, column 'velocity (m/s)': this is 0": ("gauging", table(SDV, changed(MEANS, 10, 2, 0))),
    "the -999 in column 'ice (m)'": (
        "gauging",
        table(f"{SDV},ice (m)", changed(beside(MEANS, 0), 10, 3, -999)),
    ),
    "the widths add up to": (
        "gauging",
        table("station,width,depth,velocity", [(n, 0.5, *row[1:]) for n, row in enumerate(MEANS)]),
    ),
    "may be 'ice'": ("gauging", table(f"{SDV},Eis (cm)", beside(MEANS, 5))),
    "may be 'blade'": ("turbine", table(f"{PHQ},beta", beside(POINTS, 17))),
    "the river has ice": ("gauging", table(f"{SDV},Effective depth (m)", beside(MEANS, 0.5))),
    "add a column 'factor'": ("gauging", table("station,depth,surface velocity (m/s)", MEANS)),
    "by +30 %": ("grid", table(SEV, GRID + [(s, e, 1.3 * v) for s, e, v in GRID])),
    "the table has depths": ("grid", table(SDV, [(s, 3 - e, v) for s, e, v in GRID])),
    "row 5: this point lies 98 m below": ("bed", table("station,z", changed(BED, 3, 1, 0))),
    "rises 200 m": ("bed", table("station,z", [(s, 100 * (e - 98)) for s, e in BED])),
    "shows 250 rows a second": ("amplitudes", amplitudes(250)),
}  # fmt: skip


@pytest.fixture
def solve(cli, tmp_path, monkeypatch):
    """Runs a command on a table's text. Gives its numbers, or None, and all that it said."""
    monkeypatch.chdir(tmp_path)
    Path("points.csv").write_text(table(PHQ, POINTS))
    Path("levels.csv").write_text("elevation,velocity\n0.15,0.69\n0.4,0.79\n0.8,0.88\n1.2,0.93\n")

    def solved(kind, text=None, *flags):
        Path("t.csv").write_text(text or COMMANDS[kind][1], encoding="utf-8")
        outcome = cli(*COMMANDS[kind][0].split(), *flags, "--json")
        if outcome.code:
            return None, outcome.err
        result = outcome.json
        found = [
            item["value"] for item in result.values() if isinstance(item, dict) and "u95" in item
        ]
        return pytest.approx(found, rel=1e-3), " ".join(result["quality"]["messages"])

    return solved


@pytest.mark.parametrize("way", SOUND)
def test_a_sound_file_gives_the_examples_result(solve, way):
    kind, text = SOUND[way]
    (found, said), (right, usual) = solve(kind, text), solve(kind)
    assert said == usual
    assert found.expected == right


@pytest.mark.parametrize("cause", ADVISED)
def test_the_cause_is_named_and_the_advice_works(solve, cause):
    kind, text = ADVISED[cause]
    said = solve(kind, text)[1]
    assert cause in said.casefold()
    advice = re.search(r'--[a-z]+ ("[^"]*"|\S*[^\s.,])', said[said.casefold().index(cause) :])
    (found, said), (right, usual) = solve(kind, text, *shlex.split(advice[0])), solve(kind)
    assert said == usual
    assert found.expected == right


@pytest.mark.parametrize("cause", NAMED)
def test_the_cause_is_named(solve, cause):
    assert cause in solve(*NAMED[cause])[1].casefold()


@pytest.mark.parametrize(("size", "statistic"), [(2, np.mean), (4, np.mean), (4, np.sum)])
def test_unlabelled_subtotals_are_left_out(solve, size, statistic):
    found, said = solve(*with_subtotals(size, statistic))
    assert f"rows {size + 2}, {2 * size + 3}" in said
    assert found.expected == solve("turbine")[0]


@pytest.mark.parametrize("scatter", [0.002, 0.02])
def test_readings_that_fall_near_their_mean_are_no_subtotals(scatter):
    noise = np.random.default_rng(5).normal(1, scatter, (90, 3))
    points = pandas.DataFrame((noise * POINTS[4]).round(2), columns=PHQ.split(","))
    assert len(read_table(points, columns("power head discharge"))) == len(points)


def test_a_correction_that_is_given_is_no_doubt(solve):
    stated = titled("turbine", "Generator efficiency: 96 %")
    assert solve(*stated, "--generator-efficiency", "96%")[1] == solve("turbine")[1]


def test_an_interval_that_the_file_states_too_counts_once(solve):
    found, _ = solve("salt", "Interval: 2 s\n" + counted(), "--interval", "2")
    assert found.expected == solve("salt")[0]


@pytest.mark.parametrize("name", ["Cond @25C", "EC temp. corrected", "Cond_TC", "SC"])
def test_a_conductivity_is_not_compensated_twice(solve, name):
    text = table(f"time,{name} (uS/cm),temp", beside(SALT, 10))
    found, said = solve("salt", text, "--temperature-coefficient", "2%")
    assert "compensated for temperature already" in said
    assert found.expected == solve("salt")[0]


def test_times_that_agree_with_the_rate_are_no_doubt(solve):
    assert "rows a second" not in solve("amplitudes", amplitudes(125))[1]


def test_a_hidden_row_is_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (PHQ.split(","), *POINTS):
        book.active.append(row)
    book.active.row_dimensions[6].hidden = True
    book.save(path := tmp_path / "t.xlsx")
    assert "row 6 is hidden" in efficiency_from_files(path).quality.messages[0]


def test_the_waters_temperature_is_used():
    points = example("turbine-test.csv")
    assert efficiency_from_files(points.assign(water_temp=28)).density == pytest.approx(996.2, 1e-4)


def test_a_frames_own_summary_is_no_data():
    points = example("turbine-test.csv")
    assert len(efficiency_from_files(pandas.concat([points, points.describe()])).points) == 8


def test_a_series_is_a_table():
    series = example("closure.csv").set_index("time (s)")["dp (kPa)"]
    result = pressure_time_from_table(series, [Reach(length_m=360, diameter_m=2.5)])
    assert np.isclose(result.discharge.value, 20, 2e-3)


def test_a_gross_head_beside_the_net_one_is_listed_as_unused():
    (account,) = efficiency_from_files(example("turbine-test.csv").assign(gross_head=2.6)).account
    assert account.columns[-1].used_as is None
    assert "not needed beside 'head'" in account.columns[-1].why
