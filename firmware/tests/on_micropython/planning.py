"""Plans awkward paths, and prints the instructions of each plan's longest step and of them all."""

from rig import instructions

from headrace_firmware import crossed, scintillation
from headrace_firmware.schedule import Lane


class Settings:
    tick_hz = 2_000_000
    burst_cycles = 6
    period_ticks = 0


def count(planning):
    longest = total = 0
    start = instructions()
    for _ in planning:
        spent = (instructions() - start) & 0x3FFFFFFF
        longest, total, start = max(longest, spent), total + spent, instructions()
    spent = (instructions() - start) & 0x3FFFFFFF
    print(max(longest, spent), total + spent)


# Lengths that differ widely, and then the costliest set of 6,000 drawn at random.
for lengths_mm in ((23455, 1577, 17020), (23815, 2037, 1907)):
    lanes = [Lane(n, mm * 2000 // 1480) for n, mm in enumerate(lengths_mm)]
    count(scintillation.choose_rate(Settings, lanes))
count(crossed.choose_rate(Settings, crossed.CrossedLevel(lanes[0], 4)))
