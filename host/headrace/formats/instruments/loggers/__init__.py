"""The formats of data loggers and oscilloscopes, one module for each maker.

Each is a `LoggerFormat`, which `headrace.formats.table.logger_format` describes. The table reader
tries them in this order.
"""

from headrace.formats.instruments.loggers import (
    campbell,
    catman,
    diver,
    hobo,
    in_situ,
    keysight,
    labview,
    rigol,
    solinst,
    tektronix,
    ysi,
)

FORMATS = (
    campbell.TOA5,
    campbell.TOACI1,
    labview.LVM,
    labview.TDMS,
    catman.ASCII,
    rigol.CSV,
    keysight.CSV,
    tektronix.CSV,
    solinst.LEV,
    solinst.XLE,
    solinst.CSV,
    diver.EXPORT,
    in_situ.HTML,
    in_situ.CSV,
    ysi.KOR,
    ysi.ECOWATCH,
    hobo.CSV,
)
