"""Solve a river gauging from a DataFrame, and see what half as many verticals would have given."""

# %% A DataFrame goes through the same checks as a file. Its columns' names carry their units.
import pandas as pd

import headrace

readings = pd.read_csv("docs/examples/gauging.csv")
whole = headrace.velocity_area_from_file(readings)
print(whole)

# %% Keep both banks, and every second vertical between them.
stations = readings["station (m)"].unique()
kept = readings["station (m)"].isin([*stations[::2], stations[-1]])
thinned = headrace.velocity_area_from_file(readings[kept])
print(thinned, *thinned.quality.messages, sep="\n")

# %% The report's tables come back as DataFrames, and its plots as matplotlib figures.
for title, table in whole.tables().items():
    print(title, table.head(3), sep="\n")
next(iter(whole.figures().values())).savefig("gauging.png")
