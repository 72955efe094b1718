"""Eight simulated hours of visits on a MicroPython rig, watching the heap: `make soak`."""

import sys

from headrace.board.visit import VisitOutcome, attend
from headrace_protocol.messages import HOLD, START, STATUS
from hil_tests.bench import Bench, site_with

HOURS = 8
VISIT_S = 300


def soak(bench):
    """The heap in use in the middle of each visit, in bytes."""
    bench.prepare()
    heaps = []

    def sample(frame):
        if frame.message is STATUS and frame["cycle"] == 8192:
            heaps.append(bench.link.request(HOLD)["heap_bytes"])

    for visit in range(1, HOURS * 3600 // VISIT_S + 1):
        fields = bench.start_fields(visit, duration_ms=1000 * VISIT_S)
        ending = attend(bench.link, START, fields, sample)
        assert (ending.outcome, bench.link.lost_frames) == (VisitOutcome.FINISHED, 0), ending
    return heaps


def main():
    rig = sys.argv[1] if sys.argv[1:] else "qemu"
    bench = Bench(rig, site_with())
    try:
        heaps = soak(bench)
    finally:
        bench.close()
    hour = len(heaps) // HOURS
    first, last = max(heaps[:hour]), max(heaps[-hour:])
    print(
        f"{len(heaps)} visits on {rig}. Heap: {first} bytes in the first hour, {last} in the last,"
    )
    print(f"and {min(heaps)} to {max(heaps)} over all.")
    sys.exit(last > first + 1024)


if __name__ == "__main__":
    main()
