"""The files that are mutated, and the errors that are always tried."""

from dataclasses import dataclass
from pathlib import Path

PACKAGE = Path("host/headrace")
TESTS = Path("host/tests")
#: The files that hold the methods' equations, and the file of tests for each.
PHYSICS = {
    "core/friction.py": "core/test_core.py",
    "core/water.py": "core/test_core.py",
    "dilution/calibration.py": "dilution/test_formulas.py",
    "dilution/delay.py": "dilution/test_formulas.py",
    "dilution/injection.py": "dilution/test_formulas.py",
    "pressure_time/conduit.py": "pressure_time/test_conduit.py",
    "scintillation/estimators/triangle.py": "scintillation/estimators/test_published.py",
    "transit_time/clamp_on/refraction.py": "transit_time/clamp_on/test_clamp_on.py",
    "transit_time/panels.py": "transit_time/test_formulas.py",
    "transit_time/pipe_flow.py": "transit_time/test_formulas.py",
    "transit_time/quadrature.py": "transit_time/test_formulas.py",
}
#: The budgets whose names do not say so, and the tests that each has beside `test_budget.py`.
OTHER_BUDGETS = {
    "scintillation/across/uncertainty.py": "scintillation/across/test_crossed_solver.py",
    "turbine/comparison.py": "turbine/test_compare.py",
}


@dataclass(frozen=True)
class NamedError:
    """An error that release 1.0's tests let through. `right` must stand once in the `file`."""

    name: str
    file: str
    right: str
    wrong: str


NAMED_ERRORS = (
    NamedError(
        "The dimensions term is zero",
        "scintillation/intake/budget.py",
        'Term.gathered("dimensions", parts)',
        'Term.gathered("dimensions", parts).scaled(0)',
    ),
    NamedError(
        "The assumed path bias is a tenth",
        "scintillation/intake/budget.py",
        "max(tolerances.path_bias,",
        "max(tolerances.path_bias / 10,",
    ),
    NamedError(
        "Student's t is ignored",
        "core/budget.py",
        "float(_student_t(degrees_of_freedom))",
        "K95",
    ),
    NamedError("√3 is 3", "core/budget.py", "half_width / math.sqrt(3)", "half_width / 3"),
    NamedError(
        "Pressure-time drops the 2 on the diameter",
        "pressure_time/budget.py",
        'equivalent_diameter_m, "m", 2,',
        'equivalent_diameter_m, "m", 1,',
    ),
    NamedError(
        "Transit time drops the 2 on the diameter",
        "transit_time/budget.py",
        "section.diameter_m, 2)",
        "section.diameter_m, 1)",
    ),
    NamedError(
        "The path-angle term is zero",
        "transit_time/budget.py",
        '"deg", per_degree)',
        '"deg", 0 * per_degree)',
    ),
    NamedError(
        "The ADCP's instrument term is a third",
        "adcp/boat_budget.py",
        '"instrument", INSTRUMENT_U,',
        '"instrument", INSTRUMENT_U / 3,',
    ),
)


def budgets(root: Path) -> list[str]:
    """Every budget of the project, by its path in the package."""
    package = root / PACKAGE
    named = (path.relative_to(package).as_posix() for path in package.rglob("*budget.py"))
    return sorted([*named, *OTHER_BUDGETS])


def test_paths(root: Path, file: str) -> list[str]:
    """A file's own examples, and its tests. A budget's are `test_budget.py`, or all beside it."""
    tests = root / TESTS / PHYSICS.get(file, Path(file).with_name("test_budget.py"))
    found = [tests] if tests.exists() else sorted(tests.parent.glob("test_*.py"))
    if file in OTHER_BUDGETS:
        found.append(root / TESTS / OTHER_BUDGETS[file])
    return [(PACKAGE / file).as_posix(), *(path.relative_to(root).as_posix() for path in found)]
