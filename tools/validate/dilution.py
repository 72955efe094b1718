"""Dilution on other people's records, and its interval on simulated ones.

The search for the wave, the spikes and the background were all developed on these records, so the
rows show agreement and not a blind test. Only two have a discharge from their owner.
"""

import sys
from collections.abc import Iterator

from headrace.jobs.dilution import DilutionSettings, dilution_from_tables
from host.tests.dilution import trials
from tools.validate._drawn_errors import FIELD, Evidence, monte_carlo, report

FOLDER = FIELD / "dilution"
_UBC = DilutionSettings(
    mass=100, calibration_table=[FOLDER / "ubc-2010" / "SD_cal.csv"], stock_concentration=10
)
_KELLER = DilutionSettings(
    mass=0.05, calibration=[0.8116], start="2021-08-25 14:05", end="2021-08-25 14:11"
)
#: Each record's file, its settings, its owner's discharge and half of that figure's last digit.
RECORDS = {
    "UBC 2010": ("ubc-2010/SD_data.csv", _UBC, 11.9, 0.05),
    "ETH glacier course": (
        "eth-glacier/205309-100mH2O_25_08_2021-09_00_00.CSV",
        _KELLER,
        0.11,
        0.005,
    ),
}


def evidence() -> Iterator[Evidence]:
    for name, (file, settings, theirs, rounding) in RECORDS.items() if FOLDER.is_dir() else ():
        ours = dilution_from_tables(FOLDER / file, settings).quantities["discharge"]
        agrees = abs(ours.value - theirs) <= rounding
        yield Evidence(
            "Dilution",
            f"Real, {name}: its owner's {theirs:g} m³/s; developed on",
            f"{100 * (ours.value / theirs - 1):+.1f} %",
            f"{'the same' if agrees else 'different'} to the owner's last digit",
            agrees,
        )
    yield monte_carlo("Dilution, sudden", trials.slug_trial, 1024)
    yield monte_carlo("Dilution, constant rate", trials.plateau_trial, 1024)
    yield monte_carlo("Dilution, two probes that each err by 1.5 %", trials.two_probe_trial, 1024)


if __name__ == "__main__":
    sys.exit(report(evidence()))
