"""Measure a simulated bay behind a pier with crossed paths, and plot one level across it."""

# %% With a board, give its port in place of the simulator.
import matplotlib.pyplot as plt

import headrace

result = headrace.measure(
    "docs/examples/site.toml", "pier.hrec", ports=["sim://?water=pier"], crossed=True, duration_s=30
)
print(f"{result.discharge:.1f}, graded {result.quality.level}")

# %% Each level is an object. Its parallel paths hear the wake too loudly, and read low.
level = result.levels[2]
print(f"crossed {level.axial:.3f}, parallel {level.parallel_axial:.3f}")

figure, axes = plt.subplots()
axes.plot(level.across.station, level.across.velocity)
axes.axhline(level.axial.value, linestyle="--")
axes.set(xlabel="Station from the senders' wall, m", ylabel="Axial velocity, m/s")
figure.savefig("across.png")
