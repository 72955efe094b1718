"""The waters of `host.tests.adcp.waters`, as SonTek's programs export them."""

import numpy as np
from scipy.io import savemat

from host.tests.adcp.waters import DOWNSTREAM, RIGHTWARD

FOOT = 0.3048
SINE = np.sin(np.radians(25))
CONTROL = """
ArgType ------------------- SL
Frequency ------- (kHz) --- 1500
SlantAngle ------ (deg) --- 25.0
PressInstalled ------------ YES
DefaultSal ------ (ppt) ---- 0.00
TempMode ------------------- MEASURED
DefaultSoundSpeed (m/s) ---- 1482.30
BlankDistance---- ({unit}) ------ {blank:.4f}
CellSize -------- ({unit}) ------ {size:.4f}
Number of Cells ------------ 10
CoordSystem ---------------- XYZ
Column  9   : WaterLevel ({unit})
Column 29-30: Mean Tempr (degC) MeanPress (dBar);
"""


def argonaut(path, canal, depth_m, feet=False):
    """Ten cells of 0.8 m after 0.5 m of blanking, on the left wall. Returns the .vel."""
    length, (unit, speed, scale) = FOOT**feet, ("ft", "ft/s", FOOT) if feet else ("m", "cm/s", 0.01)
    path.with_suffix(".ctl").write_text(
        CONTROL.format(unit=unit, blank=0.5 / length, size=0.8 / length)
    )
    along = -canal.velocity(0.9 + 0.8 * np.arange(10), canal.depth - depth_m) / scale
    cells = " ".join(f"{u:.4f} 0.0 {-u:.4f} 270.0" for u in along)
    vel = "Sample Y M D H M S " + " ".join(f"Cell{n // 4 + 1:02d}" for n in range(40))
    vel += "\n# () () () () () () " + f"Vx({speed}) Vy({speed}) Spd({speed}) Dir(deg) " * 10
    dat = "Year Month Day Hour Minute Second VelocityX Level StdError1 Heading Pitch Roll "
    dat += "Temperature Pressure"
    for n in range(6):
        vel += f"\n{n + 1}\t2024 5 6 7 {n} 0 {cells}"
        dat += f"\n2024 5 6 7 {n} 0 0 {depth_m / length:.3f} 1 10 0 0 12.5 {0.98 * depth_m:.4f}"
    path.with_suffix(".dat").write_text(dat)
    path.with_suffix(".vel").write_text(vel)
    return path.with_suffix(".vel")


def sl(path, canal, depth_m, **changes):
    """Twenty cells of 0.4 m after 0.2 m of blanking, on the left wall."""
    along = canal.velocity(0.8 + 0.4 * np.arange(20), canal.depth - depth_m)
    beam, each = np.tile(1000 * SINE * along, (4, 1)), np.ones((4, 1))
    measured = {
        "FlowData_SampleTime": (6e7 * np.arange(4)[:, None] + 7e14, ""),
        "FlowData_Temp": (12 * each, "C"),
        "FlowData_Range": (depth_m * each, "m"),
        "FlowData_AdjustedPressure": (0.98 * depth_m * each, "dBar"),
        "FlowSubData_PrfHeader_0_BlankingDistance": (200 * each, "mm"),
        "FlowSubData_PrfHeader_0_CellSize": (400 * each, "mm"),
        "Profile_0_Vel": (beam + 30, "mm/s"),
        "Profile_1_Vel": (30 - beam, "mm/s"),
    }
    units = {name[:31]: unit for name, (_, unit) in measured.items()}
    savemat(path, {name: v for name, (v, _) in measured.items()} | {"Data_Units": units} | changes)
    return path


def river_surveyor(path, river, from_left=True, feet=False, **setup):
    """A transect with five samples at each bank, in which the boat swings a little."""
    length, unit = FOOT**feet, "ft" if feet else "m"
    x = np.linspace(river.edge, river.width - river.edge, 91)[:: 1 if from_left else -1]
    x, speed = np.r_[[x[0]] * 5, (x[1:] + x[:-1]) / 2, [x[-1]] * 5], (x[1] - x[0]) / 2
    boat = np.outer(np.r_[[0.05] * 5, [speed] * 90, [0.05] * 5], np.r_[RIGHTWARD, 0])
    boat[:, 3] = 0.001 * (-1) ** np.arange(100)
    depth, cell_depth = river.depth(x), 0.4 + 0.15 * np.arange(24)[:, None]
    along = np.where(cell_depth < 0.85 * depth, river.velocity(x, depth - cell_depth), np.nan)

    def group(**fields):
        scaled = {n: np.divide(v, length) if u else v for n, (v, u) in fields.items()}
        return scaled | {"Units": {n: u.replace("m", unit) for n, (_, u) in fields.items()}}

    settings = {
        "startEdge": (0 if from_left else 1, ""),
        "coordinateSystem": (2, ""),
        "magneticDeclination": (-6.0, ""),
        "sensorDepth": (river.draft, "m"),
        **{f"Edges_{side}__Method": (2, "") for side in (0, 1)},
        **{f"Edges_{side}__DistanceToBank": (river.edge, "m") for side in (0, 1)},
    }
    variables = {
        "Setup": group(**settings | {name: (value, "") for name, value in setup.items()}),
        "System": group(
            Time=(7e8 + 2.0 * np.arange(100), ""),
            Step=(np.repeat([2, 3, 4], [5, 90, 5]), ""),
            Temperature=(np.full(100, 15.0), ""),
            Cell_Start=(np.full(100, 0.325), "m"),
            Cell_Size=(np.full(100, 0.15), "m"),
        ),
        "Summary": group(Boat_Vel=(-boat, "m/s")),
        "BottomTrack": group(BT_Vel=(-boat, "m/s"), BT_Beam_Depth=(np.outer(depth, [1] * 4), "m")),
        "WaterTrack": group(Velocity=(along[:, None] * np.r_[DOWNSTREAM, 0.01][:, None], "m/s")),
    }
    savemat(path, variables, oned_as="column")
    return path
