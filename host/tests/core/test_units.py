import pint
import pytest

from headrace.core import units
from headrace.core.errors import InputError

REGISTRY = pint.UnitRegistry()
IN_PINT = {"1": "dimensionless", "mH2O": "m_H2O", "mmH2O": "mm_H2O", "°C": "degC", "°F": "degF"}
IN_PINT |= {"psf": "lbf/ft^2", "cmH2O": "cm_H2O", "kcfs": "kilofoot*ft^2/s", "MGD": "Mgallon/day"}


def in_pint(name):
    return IN_PINT.get(name or "1", name.replace("m3", "m**3").replace("ft3", "ft**3"))


@pytest.mark.parametrize("dimension", units.DIMENSIONS, ids=lambda dimension: dimension.name)
def test_each_factor_agrees_with_pint(dimension):
    for name, *others in map(str.split, dimension.spellings):
        theirs = [
            in_pint(n) if n in IN_PINT or "H" in n else in_pint(n).replace("2", "**2")
            for n in (name, dimension.si)
        ]
        expected = REGISTRY.Quantity(7.0, theirs[0]).to(theirs[1]).magnitude
        for spelling in (name, *others, name.upper(), name.lower()):
            assert dimension.unit(spelling).to_si(7.0) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("dimension", "text"),
    [
        (units.POWER, "5mW"),
        (units.PRESSURE, "5mPa"),
        (units.FREQUENCY, "5mHz"),
        (units.MASS, "5Mg"),
        (units.CONDUCTIVITY, "5ms"),
        (units.LENGTH, "1,234"),
        (units.LENGTH, "nan"),
    ],
)
def test_a_near_miss_is_refused(dimension, text):
    with pytest.raises(InputError):
        dimension.parse(text)
