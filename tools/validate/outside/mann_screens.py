"""Patterns of log-amplitude from Mann's sheared turbulence: hipersim makes it, hcipy carries sound.

This runs in an environment of its own, and imports nothing of headrace. It is given a file to
write and a `Box` of `tools.validate._mann_water` as JSON.
"""

import json
import sys

import hcipy
import numpy as np
from hipersim import MannTurbulenceField

# Weak enough that a screen's pattern is proportional to its phase.
PHASE_RAD = 0.02


def main() -> None:
    target, box = sys.argv[1], json.loads(sys.argv[2])
    along, slices, up = box["points"]
    step_m, layers = box["step_m"], box["layers"]
    velocities = MannTurbulenceField.generate(
        L=box["scale_m"],
        Gamma=box["gamma"],
        Nxyz=(along, slices, up),
        dxyz=(step_m, box["slice_m"], step_m),
        seed=box["seed"],
        double_xyz=(False, False, False),
    ).uvw
    grid = hcipy.make_uniform_grid([along, up], [along * step_m, up * step_m])
    generator = np.random.default_rng(box["seed"])
    patterns = np.empty((len(box["components"]), layers, up, along), np.float16)
    for layer in range(layers):
        share = (layer + 0.5) / layers
        # A point source's wave behaves as a plane wave over this distance.
        fresnel = hcipy.FresnelPropagator(grid, box["length_m"] * share * (1 - share), 1, 1)
        # A slice that serves a second layer is read from another place.
        shift = generator.integers(along) if layer >= slices else 0
        for number, name in enumerate(box["components"]):
            component = velocities["uvw".index(name)]
            phase = np.roll(component[:, layer % slices].T, shift, axis=1) / component.std()
            field = hcipy.Field(np.exp(1j * PHASE_RAD * phase.ravel()), grid)
            heard = fresnel.forward(hcipy.Wavefront(field, box["wavelength_m"]))
            patterns[number, layer] = np.log(heard.amplitude).reshape(up, along) / PHASE_RAD
    np.save(target, patterns)


if __name__ == "__main__":
    main()
