"""Judge a Kaplan unit against its guarantee, and see how much a doubtful head would matter."""

# %% Five blade angles were each measured at several gate openings.
import pandas as pd

import headrace

points = pd.read_csv("docs/examples/kaplan-test.csv", comment="#")
guarantee = pd.read_csv("docs/examples/kaplan-guarantee.csv")
plant = headrace.Plant(rated_head_m=12)
test = headrace.efficiency_from_files(points, plant=plant, guarantee=guarantee)
print(test, test.verdict)
headrace.write_report(test, "kaplan.pdf")

# %% Suppose that the head gauge read 5 cm low.
points["head (m)"] += 0.05
again = headrace.efficiency_from_files(points, plant=plant, guarantee=guarantee)
print(again, again.verdict)
