"""The straight line of the GUM's example H.3, which calibrates a thermometer."""

import numpy as np

SOURCE = "The GUM's example H.3"
#: The thermometer's readings less 20 °C, and its corrections.
READINGS = np.array([1.521, 2.012, 2.512, 3.003, 3.507, 3.999, 4.513, 5.002, 5.503, 6.010, 6.511])
CORRECTIONS = -np.array([171, 169, 166, 159, 164, 165, 156, 157, 159, 161, 160]) / 1000
