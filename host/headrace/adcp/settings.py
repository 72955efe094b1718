"""What the crew knows about a transect that the profiler does not."""

from dataclasses import dataclass
from typing import Literal

from headrace.adcp.sound_speed import SOUND_SPEEDS_M_S
from headrace.core.errors import require_within

Reference = Literal["bottom", "gga", "vtg"]
Bank = Literal["left", "right"]

#: An edge carries this share of distance × depth × velocity, as in WinRiver II and QRev.
EDGE_COEFFICIENTS = {"triangular": 0.3535, "rectangular": 0.91}


@dataclass(frozen=True)
class Edge:
    """The water between the boat's last profile and a bank. No distance means not measured.

    `discharge_m3_s` is the crew's own figure, which takes the place of the estimate. `held` counts
    the ensembles that were recorded for this edge alone, while the boat stood beside it.
    """

    distance_m: float | None = None
    coefficient: float = EDGE_COEFFICIENTS["triangular"]
    discharge_m3_s: float | None = None
    held: int = 0

    def __post_init__(self) -> None:
        require_within("An edge's distance", self.distance_m or 0, 0, 1000, "m")
        require_within("An edge's coefficient", self.coefficient, 0, 1)
        require_within("An edge's discharge", self.discharge_m3_s or 0, -1e5, 1e5, "m3/s")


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
            require_within("The speed of sound", self.sound_speed_m_s, *SOUND_SPEEDS_M_S, "m/s")

    def ends(self, start_bank: Bank) -> tuple[Edge, Edge]:
        """The edge that the boat left, and the one that it reached."""
        return (self.left, self.right) if start_bank == "left" else (self.right, self.left)
