"""Whether a crossed level can be trusted. Each message names the cause."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.budget import K95
from headrace.core.quality import GOOD, Quality, caution, graded, warning, worst
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.first_guess import LEAST_CONTRAST, first_guess
from headrace.scintillation.across.likelihood import Evaluation
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.series import CLIPPED, PathSeries
from headrace.scintillation.across.spectra import Transform, cross_spectra
from headrace.scintillation.estimators.peaks import FASTEST_M_S, SLOWEST_M_S

End = tuple[int, int]

UNRELATED = "only noise is heard"
NOISE = warning("The paths hear only noise: the water is still, or too smooth to scintillate.")

SHORTEST_S = 10.0  # nothing is fitted to less
_PROVISIONAL_S = 17.0  # as for parallel paths, and so are the next three
_FEW_CLIPPED = 0.002
_FEW_LOST = 0.1
_LEAST_USABLE = 0.7
_FEWEST_PATHS = 5  # two senders and two receivers alone resolve too little
_NARROWEST_M = 0.003  # rms spread of the paths off a line, to tell a direction
_COHERENCE_HZ = 1.0  # narrow enough for a delay of 0.3 s
_LEAST_COHERENCE = 0.015  # squared, with any other path; noise gives 0.005 in 10 s
_LEAST_SHARE = 0.2  # of the median path's coherence
_UNLIKE_SPECTRUM = 0.5  # mean |ln| of two spectra's ratio; chance gives 0.25 in 10 s

# The limits of a caution and of a warning. Sound records of the simulators mostly have a misfit
# under 0.1, and those with two cables swapped one over 0.6.
_MISFIT = (0.17, 0.45)
_FRESNEL = (0.2, 0.7)  # |ln| of the heard length over the given one; sound records are within 0.1
_SCALE = (0.0075, 0.03)  # between the triangle and the trailing distance, as a share
_WIDTH = (0.03, 0.1)  # of the whole interval, as a share of the speed; as for a discharge
_SCALE_DEVIATIONS = 3.5  # passed by chance once in 2,000 levels
_SHARED_POWER = 2.0  # times what the water gives, in a bin
_BETTER_CONTRAST = 1.03  # by which a swap must beat the cables as they are


def related_paths(record: Transform) -> Bools:
    """Which paths hear the water: they share something with another, or have the same spectrum.

    The second test keeps the trailing pair when the flow carries the pattern past its side.
    """
    edges_hz = np.arange(0, record.rate_hz / 2, _COHERENCE_HZ)
    spectra = cross_spectra(record, edges_hz, np.zeros(len(record.ends)))
    power = np.einsum("fpp->fp", spectra.matrices).real + np.finfo(np.float32).tiny
    coherence = np.abs(spectra.matrices) ** 2 / (power[:, None] * power[..., None])
    coherence -= 1 / spectra.counts[:, None, None]
    closest = np.average(coherence, axis=0, weights=np.median(power, axis=1) * spectra.counts)
    np.fill_diagonal(closest, 0)
    best = closest.max(axis=1)
    coherent = best > max(_LEAST_COHERENCE, _LEAST_SHARE * np.median(best))
    if not coherent.any():
        return np.asarray(coherent)
    unlike = np.abs(np.log(power / np.median(power[:, coherent], axis=1, keepdims=True)))
    return np.asarray(coherent | (unlike.mean(axis=0) < _UNLIKE_SPECTRUM))


def check_paths(dead: Mapping[End, str], paths: CrossedPaths) -> Quality:
    """Name what is dead, by its cause. A warning means that too little is left to measure with."""
    count = paths.elements
    messages = []
    for cause in dict.fromkeys(dead.values()):
        named = _named({end for end in dead if dead[end] == cause}, count)
        advice = "Lower the gain." if cause == CLIPPED else "Check the cables."
        messages.append(f"On {named}, {cause}. {advice}")
    left = np.array([end for end in np.ndindex(count, count) if end not in dead], int)
    if not _can_measure(left, paths.positions_m):
        return warning(" ".join([*messages, "Too few paths are left to measure across the bay."]))
    if not dead:
        return GOOD
    return caution(" ".join([*messages, f"The other {len(left)} paths were used."]))


def _named(ends: set[End], count: int) -> str:
    if len(ends) == count**2:
        return "every path"
    names, rest = [], set(ends)
    for (wall, word), element in itertools.product(enumerate(("sender", "receiver")), range(count)):
        own = {end for end in np.ndindex(count, count) if end[wall] == element}
        if own <= ends:
            names.append(f"{word} {element}")
            rest -= own
    return ", ".join(names + [f"path {i}→{j}" for i, j in sorted(rest)])


def _can_measure(ends: Ints, positions_m: Floats) -> bool:
    if len(ends) < _FEWEST_PATHS or min(len(set(wall)) for wall in ends.T) < 2:
        return False
    middles_m = positions_m[ends].mean(axis=1)
    return bool(np.linalg.eigvalsh(np.cov(middles_m.T))[0] > _NARROWEST_M**2)


def too_short(duration_s: float) -> Quality:
    """The warning for a record of which only `duration_s` can be used."""
    return warning(
        f"The record is too short: {duration_s:.0f} s of it can be used. Measure crossed paths for "
        "60 s or more."
    )


def check_record(series: Mapping[End, PathSeries], record: Transform) -> Quality:
    """Name what was mended or left out of the record: gaps, clipped or lost pings, and tones."""
    findings = []
    if record.usable_s < _PROVISIONAL_S:
        findings.append(too_short(record.usable_s))
    elif record.usable < _LEAST_USABLE:
        findings.append(
            caution(
                f"{100 * (1 - record.usable):.0f} % of the record was left out for lost pings, "
                "fish, debris or bubbles."
            )
        )
    count = int(record.ends.max()) + 1
    if clipped := {end for end, path in series.items() if path.clipped > _FEW_CLIPPED}:
        findings.append(caution(f"On {_named(clipped, count)}, some pings clip. Lower the gain."))
    if lost := {end for end, path in series.items() if path.lost > _FEW_LOST}:
        findings.append(
            caution(
                f"On {_named(lost, count)}, over a tenth of the pings are lost. Look for air or "
                "debris in the water."
            )
        )
    if record.tones_hz:
        listed = ", ".join(f"{tone:.1f}" for tone in record.tones_hz)
        findings.append(caution(f"Frame vibration or mains hum at {listed} Hz was filtered out."))
    return worst(findings)


def check_misfit(best: Evaluation) -> Quality:
    """Grade how well the model fits the record. A warning means that there is no measurement."""
    misfit = best.misfit()
    if misfit < _MISFIT[1]:
        return graded(
            misfit,
            *_MISFIT,
            f"The model misses the paths' spectra by {100 * misfit:.0f} %, and the interval was "
            "widened for it. Check the elements' positions, "
            "the order and timing of the paths, and for air in the water.",
        )
    swap = _likely_swap(best.likelihood.record, best.likelihood.paths)
    return warning(
        f"The paths do not fit any flow past this array. {swap}Check the order of the cables or "
        "columns, the spacings and the trailing distance."
    )


def no_drift(record: Transform, paths: CrossedPaths) -> Quality:
    """The warning for paths that have something in common, but show no flow."""
    return warning(
        f"No drift between {SLOWEST_M_S} and {FASTEST_M_S:g} m/s stands out. "
        f"{_likely_swap(record, paths)}The water may be still, or the paths may share one signal. "
        "Check the order of the cables or columns, the spacings and the ping rate too."
    )


def _likely_swap(record: Transform, paths: CrossedPaths) -> str:
    """A sentence that names two cables, if the drift stands out better with them exchanged.

    It names no wall: to a triangle, a swap on one wall is the mirror image of that on the other.
    """
    as_given = first_guess(record, paths.positions_m).contrast
    best, sentence = max(_BETTER_CONTRAST * as_given, LEAST_CONTRAST), ""
    for walls, (i, j) in itertools.product(
        ([0], [1], [0, 1]), itertools.combinations(range(paths.elements), 2)
    ):
        order = np.arange(paths.elements)
        order[[i, j]] = j, i
        ends = record.ends.copy()
        ends[:, walls] = order[ends[:, walls]]
        contrast = first_guess(replace(record, ends=ends), paths.positions_m).contrast
        if contrast > best:
            where = "one wall" if len(walls) == 1 else "both walls"
            best, sentence = contrast, f"Elements {i} and {j} may be swapped on {where}. "
    return sentence


def check_shared_signal(best: Evaluation) -> Quality:
    """Name the band of a signal that all paths share, to which the fit is blind."""
    raised_hz = best.likelihood.spectra.centres_hz[best.shared_power() > _SHARED_POWER]
    if len(raised_hz) < 2:
        return GOOD
    return caution(
        f"All paths share a signal between {raised_hz[0]:.0f} and {raised_hz[-1]:.0f} Hz, as from "
        "a shaking frame. It was left out."
    )


def check_length(best: Evaluation) -> Quality:
    """Whether the pattern's grain, which goes as √(length × wavelength), is as the paths give."""
    log_ratio, paths = best.parameters[par.INDEX["log_fresnel"]], best.likelihood.paths
    return graded(
        abs(log_ratio),
        *_FRESNEL,
        f"The pattern's grain is that of paths about {paths.length_m * math.exp(log_ratio):.1f} m "
        f"long, not {paths.length_m:.1f} m. Check the length, the spacing, and that the carrier "
        f"is {paths.carrier_hz / 1e3:.0f} kHz.",
    )


def check_trailing(error_m: float, sd_m: float, trailing_m: float) -> tuple[Quality, float]:
    """Whether the trailing distance agrees with the triangle, and the share by which it does not.

    The record cannot tell which of the two is wrong.
    """
    share = abs(error_m / trailing_m)
    if abs(error_m) < _SCALE_DEVIATIONS * sd_m or share < _SCALE[0]:
        return GOOD, 0.0
    message = (
        f"By the triangle's spacing, element 3 is {1e3 * (trailing_m + error_m):.1f} ± "
        f"{1e3 * K95 * sd_m:.1f} mm from element 1, not {1e3 * trailing_m:g} mm. Measure both "
        "again. Strong shear, as near the floor or roof, has the same effect. The interval was "
        "widened for it."
    )
    return graded(share, *_SCALE, message), share


def check_precision(relative_u95: float, paths: CrossedPaths) -> Quality:
    """Whether the whole interval, as a share of the speed, is too wide to be of use."""
    advice = "" if paths.trailing_m else ", or add a trailing element"
    message = (
        f"The mean across the bay is known only to {100 * relative_u95:.1f} %. Measure this level "
        f"for longer{advice}."
    )
    return graded(relative_u95, *_WIDTH, message)
