"""The water across a bay, as thin layers of moving turbulence."""

from dataclasses import dataclass

from headrace.core.arrays import Floats

#: The eddies' shape and life are stated at this wavenumber, near the peak of a path's spectrum.
REFERENCE_RAD_M = 60.0


@dataclass(frozen=True, eq=False)
class Layers:
    """The water, with one value of each property for each layer. Those named log_ are natural logs.

    `strength` is Cn². `gusts` and `cross_gusts` are standard deviations of the velocity along and
    across the flow, as shares of the speed. An eddy of `REFERENCE_RAD_M` loses its correlation
    as exp(−(t·`decay`)²/2 − t·`fading`), and both rates grow as K^`haste`. `shift` is 1 where gusts
    and decay shift the phase as theory says.

    Φ falls as K^(−`slope`) from the wavenumber `outer` to the length `inner`. Eddies are longer
    along the flow than across by `stretch`, and sheared by `lean`; `stretch_trend` and `lean_trend`
    are the changes of those with scale. Eddies are no ellipses, so ln Φ also has terms in the
    cosine and sine of 4θ (`fourfold`) and 6θ (`sixfold`), at the angle θ from the flow. `face` and
    `fresnel` multiply D and L/k.
    """

    log_strength: Floats
    log_speed: Floats
    angle_rad: Floats
    log_gusts: Floats
    log_cross_gusts: Floats
    log_decay: Floats
    log_fading: Floats
    haste: Floats
    shift: Floats
    slope: Floats
    log_outer: Floats
    log_inner: Floats
    log_stretch: Floats
    stretch_trend: Floats
    lean: Floats
    lean_trend: Floats
    fourfold_cos: Floats
    fourfold_sin: Floats
    sixfold_cos: Floats
    sixfold_sin: Floats
    log_face: Floats
    log_fresnel: Floats
