"""The one table of messages.

A payload is the msgpack array `[code, sequence, *fields]`. On the line it is followed by its
CRC-32, COBS-encoded, and ended by a zero byte. Binary fields hold little-endian arrays. A later
version may add fields at the end of a message, and readers ignore those that they do not know.
"""

PROTOCOL_VERSION = 1
SEQUENCE_MASK = 0xFFFFFF
MAX_COMMAND_BYTES = 512

CHANNELS = 30
LANES = 3
ELEMENTS = 3
#: On each wall of a crossed level: the triangle, and perhaps a trailing element.
CROSSED_ELEMENTS = (3, 4)
UNUSED = -1
ECHOES = 12
TRANSIT_PATHS = 24
SLOW_INPUTS = 3
SLOW_RATE_HZ = 1000
SLOW_VOLTS_PER_COUNT = 3.3 / 4096

CARRIER_HZ = (200_000, 600_000)
BURST_CYCLES = (3, 10)
PATH_LENGTH_MM = (500, 30_000)
SOUND_SPEED_M_S = (1380, 1580)
RATE_HZ = (200, 300)
#: Sixteen series at the fastest of these still fit a line of 115,200 baud.
CROSSED_RATE_HZ = (200, 240)
LEVEL_MS = (30_000, 300_000)
TRANSIT_MS = (1000, 300_000)
LOG_MS = (1000, 3_600_000)
SILENCE_MS = (2000, 60_000)
TRIALS = ("line", "pacing", "addresses", "signals", "load", "failsafe")

BY_CODE: "dict[int, Message]" = {}


class Message:
    """A row of the table. `layout` lists fields as `name` (integer), `name:bin` or `name:str`."""

    def __init__(self, code: int, name: str, layout: str = "") -> None:
        if code in BY_CODE:
            raise ValueError("message code in use")
        self.code = code
        self.name = name
        self.fields = tuple(field.split(":")[0] for field in layout.split())
        self.types = tuple(
            bytes if field.endswith(":bin") else str if field.endswith(":str") else int
            for field in layout.split()
        )
        BY_CODE[code] = self

    def __repr__(self) -> str:
        return self.name


# From the host. Each is answered by STATE, and is harmless if it arrives twice.
IDENTIFY = Message(1, "identify")
CONFIGURE = Message(
    2,
    "configure",
    "protocol carrier_hz burst_cycles sound_speed_m_s lean silence_ms period_ticks lengths_mm:bin",
)
START = Message(3, "start", "visit duration_ms channel_0 channel_1 channel_2")
STOP = Message(4, "stop")
HOLD = Message(5, "hold")
PROBE = Message(6, "probe", "visit channel_0 channel_1 channel_2")
LOG = Message(7, "log", "visit duration_ms")
RELEASE = Message(8, "release")
TRANSIT = Message(9, "transit", "visit duration_ms")
# Only for a board with the ability "crossed".
CROSS = Message(10, "cross", "visit duration_ms channel elements")
PROBE_CROSSED = Message(11, "probe_crossed", "visit channel elements")
# Only for a board with the ability "self-test". `trial` is a place in TRIALS.
SELF_TEST = Message(12, "self_test", "visit trial")

# From the board.
IDENTITY = Message(32, "identity", "protocol build:str board:str serial:str abilities:str boot:str")
STATE = Message(33, "state", "request refusal visit running outcome dropped heap_bytes")
STATUS = Message(
    34,
    "status",
    "visit cycle cycles period_ticks tick_hz clear_echoes overruns gains_db:bin tally:bin slow:bin",
)
SERIES = Message(35, "series", "visit cycle period_ticks tick_hz amplitudes:bin")
BLOCK = Message(36, "block", "visit lane index period_ticks tick_hz report:bin correlations:bin")
TRACE = Message(
    37,
    "trace",
    "visit lane element tick_hz flight_ticks gain_db peak noise clipped echoes:bin samples:bin",
)
SLOW = Message(38, "slow", "visit first samples:bin")
TIMES = Message(39, "times", "visit cycle period_ticks tick_hz gates:bin readings:bin slow:bin")
MEASURED = Message(40, "measured", "visit values:bin")
SAMPLES = Message(41, "samples", "visit address gain_db samples:bin")

# Written into a recording by the host, among the board's frames.
HEADER = Message(64, "header", "kind:str site:str settings:str started:str software:str")
OPENED = Message(65, "opened", "visit board sweep stop start_ms lanes:str")
CLOSED = Message(66, "closed", "visit complete duration_ms lost_frames reason:str")
