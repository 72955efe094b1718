"""What the crew knows about a transect that the profiler does not."""

from dataclasses import dataclass
from typing import Literal

from headrace.core.errors import require_within

Reference = Literal["bottom", "gga", "vtg"]
Bank = Literal["left", "right"]

EDGE_COEFFICIENTS = {"triangular": 0.3535, "rectangular": 0.91}


@dataclass(frozen=True)
class Edge:
    """The water between the boat's last profile and a bank. No distance means not measured."""

    distance_m: float | None = None
    coefficient: float = EDGE_COEFFICIENTS["triangular"]

    def __post_init__(self) -> None:
        require_within("An edge's distance", self.distance_m or 0, 0, 1000, "m")
        require_within("An edge's coefficient", self.coefficient, 0, 1)


@dataclass(frozen=True)
class TransectSettings:
    """Banks are named looking downstream. Without `start_bank`, the flow tells which it was.

    Without `draft_m` or `sound_speed_m_s`, the profiler's own value is used. Cells that begin
    within `excluded_m` of the transducer are dropped. `declination_deg` is east of true north.
    """

    draft_m: float | None = None
    left: Edge = Edge()
    right: Edge = Edge()
    start_bank: Bank | None = None
    edge_ensembles: int = 10
    declination_deg: float = 0.0
    sound_speed_m_s: float | None = None
    excluded_m: float = 0.0
    three_beam: bool = True

    def __post_init__(self) -> None:
        require_within("The draft", self.draft_m or 0, 0, 20, "m")
        require_within("The number of ensembles at an edge", self.edge_ensembles, 1, 1000)
        require_within("The declination", self.declination_deg, -360, 360, "degrees")
        require_within("The excluded distance", self.excluded_m, 0, 20, "m")
        if self.sound_speed_m_s is not None:
            require_within("The speed of sound", self.sound_speed_m_s, 1380, 1620, "m/s")
