"""The reference circuit in ngspice, for each carrier and for other transducers and cables."""

from hardware.design import build
from hardware.experiments import Bench, decibels
from hardware.transducer import Transducer
from headrace_firmware.schedule import RECOVERY_TICKS

TRANSDUCERS = (
    Transducer(200e3),
    Transducer(307e3),
    Transducer(500e3),
    Transducer(600e3),
    Transducer(307e3, face_m=0.015),
    Transducer(307e3, cable_m=60),
    Transducer(307e3, cable_m=10),
    Transducer(307e3, stray_f=10e-12),
)


def figures(transducer: Transducer) -> dict[str, str]:
    bench = Bench(build(transducer.carrier_hz).components(), transducer)
    return {
        "Carrier": f"{transducer.carrier_hz / 1e3:g} kHz",
        "Face": f"{transducer.face_m * 1e3:g} mm",
        "Cable": f"{transducer.cable_m:g} m",
        "Stray": f"{transducer.stray_f * 1e12:g} pF",
        "Pulse at 12 m": f"{1e3 * bench.bus_volts():.1f} mV",
        "Gain for 1 m": f"{bench.needed_gain_db(1)} dB",
        "Gain for 12 m": f"{bench.needed_gain_db()} dB",
        "Signal to noise": f"{bench.signal_to_noise_db():.0f} dB",
        "Ripple": f"{bench.ripple_db('+12V'):.0f} dB",
        "Rejection": f"{bench.rejection_db():.0f} dB",
        "Third harmonic": f"{bench.third_harmonic_db():.0f} dB",
        "Left by a burst, at once": f"{100 * bench.left_over(0):.2f} %",
        "Left by a burst, as planned": f"{100 * bench.left_over(RECOVERY_TICKS):.2f} %",
        "Crosstalk": f"{decibels(max(bench.crosstalk())):.0f} dB",
        "Latency": f"{bench.latency_ticks()} ticks",
    }


def main() -> None:
    columns = [figures(transducer) for transducer in TRANSDUCERS]
    for number, name in enumerate(columns[0]):
        print(f"| {name} | {' | '.join(column[name] for column in columns)} |")
        if number == 0:
            print("|---" + "|--:" * len(columns) + "|")


if __name__ == "__main__":
    main()
