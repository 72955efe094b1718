"""The multiplexer's address of each transducer.

An element is two transducers that face each other: the sender has an even address and the receiver
the next. The triangles of all channels come first, so that a frame wired for them alone stays as it
is when trailing elements are added.
"""

from headrace_protocol.messages import CHANNELS, ELEMENTS

#: Addresses from this one on connect no transducer.
SILENCE = 240
#: Addresses from this one on give the receiver a steady test tone at the carrier.
TONE = 248
ADDRESSES = 256

_FIRST_TRAILING = CHANNELS * ELEMENTS


def sender(channel: int, element: int) -> int:
    """0 to 178 for the triangles, and 180 to 238 for element 3, the trailing one."""
    return 2 * (channel * ELEMENTS + element if element < ELEMENTS else _FIRST_TRAILING + channel)


def receiver(channel: int, element: int) -> int:
    return sender(channel, element) + 1


def locate(address: int) -> tuple[int, int]:
    """The channel and the element of a sender or a receiver."""
    pair = address // 2
    return divmod(pair, ELEMENTS) if pair < _FIRST_TRAILING else (pair - _FIRST_TRAILING, ELEMENTS)
