"""What the engineer chooses for a multipath solution."""

from dataclasses import dataclass, field

from headrace.core.errors import require_within
from headrace.transit_time.panels import BOTTOM_FACTOR, SURFACE_FACTOR


@dataclass(frozen=True, kw_only=True)
class TransitTimeTolerances:
    """How well a multipath installation is known, each at 95 %. The defaults are assumptions.

    Parameters
    ----------
    length_m : float
        Of the paths' lengths, in m.
    angle_deg : float
        Of their angles, in degrees.
    section : float
        Of each linear size of the section, as a fraction.
    elevation_m, level_m : float
        Of the paths' elevations and of the water's depth in an open channel, in m.
    time_difference_s : float
        Of t_up − t_down in still water, in s.
    delay_s : float
        Of the delay in cables and electronics, in s.
    conditions : float, optional
        For flow that the paths do not see, as a fraction. By default it is 0.02 in an open channel,
        and follows the measured cross flow in a conduit.

    Examples
    --------
    >>> TransitTimeTolerances(angle_deg=0.05).length_m
    0.002
    """

    length_m: float = 0.002
    angle_deg: float = 0.1
    section: float = 0.001
    elevation_m: float = 0.005
    level_m: float = 0.01
    time_difference_s: float = 2e-9
    delay_s: float = 1e-6
    conditions: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_within(f"The uncertainty '{name}'", value or 0, 0, 10)


@dataclass(frozen=True, kw_only=True)
class TransitTimeSettings:
    """What the engineer chooses for a multipath solution.

    Parameters
    ----------
    rule : str or float, optional
        The rule of integration: "owics", "owirs", "gauss-jacobi", "gauss-legendre", or its exponent
        κ. The default is OWICS in a pipe and OWIRS in a duct. An open channel takes none.
    temperature_c : float, optional
        The water's temperature in °C, against which the sound speed is checked.
    pressure_pa : float
        Its gauge pressure in Pa, for the same check.
    carrier_hz : float
        The sound's frequency in Hz. It sets the size of a cycle skip, and how near a path may lie
        to an open channel's bed or surface.
    reverse_flow : bool
        Whether the water may run backward. Otherwise that is refused as swapped times.
    transducer : {"MFATB05", "MFATB2.001", "MFATAxx"}, optional
        Takes the distortion factor k_f from Gruber and others (2012).
    profile_exponent : float, optional
        ζ of the profile (1 − r²/R²)^ζ behind the protrusion factor k_r. The default follows from
        the Reynolds number.
    bottom_factor : float
        The velocity at an open channel's bed, as a fraction of the lowest layer's.
    surface_factor : float
        The weight of the surface velocity in the top panel, against the top layer's 1.
    random_target : float
        The random uncertainty, as a fraction, for which `observations_needed` is found.
    tolerances : TransitTimeTolerances
        How well the installation is known.

    Examples
    --------
    >>> TransitTimeSettings(rule="owirs", carrier_hz=1e6).tolerances.angle_deg
    0.1
    """

    rule: str | float | None = None
    temperature_c: float | None = None
    pressure_pa: float = 0.0
    carrier_hz: float = 500e3
    reverse_flow: bool = False
    transducer: str | None = None
    profile_exponent: float | None = None
    bottom_factor: float = BOTTOM_FACTOR
    surface_factor: float = SURFACE_FACTOR
    random_target: float = 0.001
    tolerances: TransitTimeTolerances = field(default_factory=TransitTimeTolerances)

    def __post_init__(self) -> None:
        require_within("The gauge pressure", self.pressure_pa, -1e5, 3e7, "Pa")
        require_within("The carrier", self.carrier_hz, 1e4, 1e7, "Hz")
        require_within("The profile exponent", self.profile_exponent or 0, 0, 1)
        require_within("The bottom factor", self.bottom_factor, 0, 1)
        require_within("The surface factor", self.surface_factor, 0, 1)
        require_within("The target for the random uncertainty", self.random_target, 1e-6, 0.5)
