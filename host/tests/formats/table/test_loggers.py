"""Each maker's format, written here as the maker's software does, with the variations it has."""

import contextlib
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose

from headrace.core.errors import InputError
from headrace.core.units import CONDUCTIVITY, TEMPERATURE
from headrace.formats.inputs.tracer import LOG_COLUMNS
from headrace.formats.table import Column
from headrace.jobs.pressure_time import COLUMNS as CLOSURE

START, COUNT = datetime(2024, 6, 20, 11, 55), 300
VALUES = np.round(210 + np.random.default_rng(3).normal(0, 3, COUNT), 1)
SALT = [*LOG_COLUMNS, Column("temperature", TEMPERATURE, ("temp",))]


def rows(form, step_s=2, which=range(COUNT)):
    """`form` may use the row's count `n`, its moment `t`, its seconds `s` and its value `v`."""
    return "".join(
        form.format(n=n, t=START + timedelta(seconds=n * step_s), s=n * step_s, v=VALUES[n])
        + "\r\n"
        for n in which
    )


def toa5(which=range(COUNT), processing='"","","Avg","Smp"'):
    return (
        '"TOA5","Weir","CR1000X","1234","CR1000X.Std.05","CPU:salt.CR1X","4711","Fast"\r\n'
        '"TIMESTAMP","RECORD","Cond_Avg(1)","Temp_C"\r\n"TS","RN","uS/cm","Deg C"\r\n'
        f"{processing}\r\n" + rows('"{t}",{n},{v},10', which=which)
    )


def logger_sections(first, units, *channels):
    text = f"Data file for DataLogger.\n{'=' * 78}\nDATE       : 23/02/2022\n[{first}]\n"
    for number, (name, unit) in enumerate(channels, 1):
        text += f"[Channel {number}]\n  Identification          ={name}\n  {units}{unit}\n"
    return text


DIVER = logger_sections(
    "Logger settings",
    "Reference level         =0.000     ",
    ("TEMPERATURE", "°C"),
    ("2: SPEC.COND.", "uS/cm"),
)
END = "END OF DATA FILE OF DATALOGGER FOR WINDOWS\n"
KOR = (
    ",,,MEAN VALUE:,210.0,10.0\r\n,,,STANDARD DEVIATION:,3.0,0.0\r\n\r\n"
    ",,,SENSOR SERIAL NUMBER:,17B100000,17B100000\r\n"
    "Date (MM/DD/YYYY),Time (HH:MM:SS),Time (Fract. Sec),Site Name,SpCond µS/cm,Temp °C\r\n"
)
KOR_ROW = "{t:%m/%d/%Y,%T},0.0,Weir,{v},10"
SONDES = {
    "TOA5": toa5(),
    "TOA5 of two downloads": toa5(range(200)) + toa5(range(150, COUNT)),
    "TOA5 without processing": toa5(processing='"","","",""'),
    "TOA5 through a spreadsheet": toa5().replace('"', "").replace(",", ";").replace(".", ","),
    "TOACI1": '"TOACI1","Weir","Fast"\r\n"TMSTAMP","RECNBR","Cond_uS_cm_AVG","Temp"\r\n'
    + rows('"{t}",{n},{v},10'),
    "HOBO ware": '\ufeff"Plot Title: 1"\r\n"#","Date Time, GMT-07:00","Full Range, μS/cm '
    '(LGR S/N: 1, SEN S/N: 1, LBL: left (bank))","Temp, °F (LGR S/N: 1)","Stopped (LGR S/N: 1)"\r\n'
    + rows("{n},{t:%m/%d/%y %I:%M:%S %p},{v},50.000,")
    + "301,06/20/24 12:05:01 PM,,,Logged\r\n",
    "HOBO with two columns of time": '"Plot Title: 1"\r\n"#";"Date";"Time, GMT+01:00";"Low Range, '
    'μS/cm (LGR S/N: 1)";"Temp, °C (LGR S/N: 1)"\r\n' + rows("{n};{t:%d.%m.%y;%T};{v};10"),
    "HOBO connect": "#,Date-Time (CEST),Ch: 1 - Electrical Conductivity   (µS/cm),"
    "Ch: 2 - Temperature   (°C),Host Connected\r\n" + rows("{n},{t:%m/%d/%Y %T},{v},10,"),
    "Solinst CSV": "Serial_number:\r\n1067933\r\nProject ID:\r\n\r\nLocation:\r\nWeir\r\nLEVEL\r\n"
    "UNIT: m\r\nOffset: 0.000000 m\r\nTEMPERATURE\r\nUNIT: °F\r\nCONDUCTIVITY\r\nUNIT: µS/cm\r\n"
    "Date,Time,ms,LEVEL,TEMPERATURE,CONDUCTIVITY\r\n"
    + rows("{t:%m/%d/%Y,%I:%M:%S %p},0,0.8,50,{v}"),
    "Solinst LEV": logger_sections(
        "Instrument info", "Unit =", ("Temperature", "Deg C"), ("Conductivity", "µS/cm")
    )
    + "[Data]\n 300\n"
    + rows("{t:%Y/%m/%d %T}.0      10.00      {v}")
    + END,
    "Solinst XLE": '<?xml version="1.0" ?><Body_xle><Ch1_data_header><Identification>TEMPERATURE'
    "</Identification><Unit>°C</Unit></Ch1_data_header><Ch2_data_header><Identification>"
    "CONDUCTIVITY</Identification><Unit>µS/cm</Unit></Ch2_data_header><Data>"
    + rows(
        "<Log><Date>{t:%Y/%m/%d}</Date><Time>{t:%T}</Time><ms>0</ms><ch1>10</ch1><ch2>{v}</ch2></Log>"
    )
    + "</Data></Body_xle>",
    "Diver MON": DIVER + "[Data]\n300\n" + rows("{t:%Y/%m/%d %T}.0      10.000     {v}") + END,
    "Diver MON with decimal commas": DIVER
    + "[Data]\n300\n"
    + rows("{t:%Y/%m/%d %T}      10.000     {v}").replace(".", ",")
    + END,
    "Diver CSV": DIVER
    + "\nDate/time;Temperature[°C];1: Conductivity[uS/cm]\n"
    + rows("{t:%Y/%m/%d %T};10;{v}").replace(".", ",")
    + END,
    "YSI Kor": (
        "sep=,\r\nKorEXO MEASUREMENT DATA FILE EXPORT\r\n\r\nFILE CREATED:,6/21/2024 5:30:54 PM"
        "\r\n\r\n"
        + KOR
        + rows(KOR_ROW, which=range(280))
        + f"\r\n{KOR}"
        + rows(KOR_ROW, which=range(280, COUNT))
    ).encode("utf-16"),
    "YSI short headers": "sep=,\r\nDate,Time,Site,°C-16L100552,SPC-uS/cm-16L100552,\r\n"
    + rows("{t:%m/%d/%Y,%T},Weir,10,{v},"),
    "YSI EcoWatch": "=" * 30
    + "\r\n    Date     Time  Temp SpCond\r\n   y/m/d hh:mm:ss     C  uS/cm\r\n"
    + "-" * 30
    + "\r\n"
    + rows("{t:%y/%m/%d %T} 10.00  {v}"),
    "In-Situ Win-Situ": (
        "Application:,WinSitu.exe\r\n\r\nLog Notes:\r\nDate and Time,Note\r\n"
        "6/19/2024 1:02:35 PM,Used Battery: 6%\r\n\r\nRecord Count,300\r\n"
        ",,Sensor: Cond,Sensor: Cond,\r\n,Elapsed Time,SN#: 442678 ,SN#: 442678 ,\r\n"
        "Date and Time,Seconds ,Temperature (F) ,Actual Conductivity (µS) ,\r\n"
        + rows("{t:%m/%d/%Y %I:%M:%S %p},  {s}.000,  50.000,  {v},")
    ).encode("cp1252"),
    "In-Situ VuSitu CSV": '"Location Properties"\r\n"Device Model = Aqua TROLL 600"\r\n\r\n'
    '"Date Time","Specific Conductivity (µS/cm) (790478)","Temperature (°C) (790478)","Marked"\r\n'
    + rows('"{t}","{v}","10",""'),
    "In-Situ VuSitu report": '<html><meta name="isi-csv-file-name"><table><tr><td>Aqua TROLL'
    "</td></tr><tr><td>Date Time</td><td>Actual Conductivity (&#181;S/cm) (790478)</td>"
    "<td>Temperature (°C) (790478)</td></tr>"
    + rows("<tr><td>{t}</td><td>{v}</td><td>10</td></tr>")
    + "</table></html>",
}


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("way", SONDES)
def test_a_conductivity_log_as_saved(read_as, way):
    table = read_as(SONDES[way], SALT)
    assert way.split()[0] in table.account.format
    assert_allclose(table["time"], 2 * np.arange(COUNT))
    assert_allclose(table["concentration"], VALUES)
    assert_allclose(table["temperature"], 10)
    assert CONDUCTIVITY.find(table.units["concentration"]) == CONDUCTIVITY.unit("uS/cm")
    assert table.clock.label(0).endswith("11:55:00")
    assert table.account.quality.messages == ()


STEP_S = 1 / 1024


def lvm(*segments, separator="\t", mark="."):
    text = (
        "LabVIEW Measurement\t\r\nWriter_Version\t2\r\nSeparator\tTab\r\nDecimal_Separator\t.\r\n"
    )
    text += "Date\t2024/06/20\r\nTime\t11:54:58.5\r\n***End_of_Header***\t\r\n" + "".join(segments)
    return text.replace(".", mark).replace("\t", separator)


def segment(form, which=range(COUNT), *, x0=None, names="X_Value\tgate\tdp", gap="\t"):
    def tag(name, first, second=None):
        return f"{name}\t{first}{gap}{second or first}\t\r\n"

    start = START + timedelta(seconds=which[0] * STEP_S)
    return (
        f"\t\r\nChannels\t2\t\t\r\n{tag('Samples', len(which))}{tag('Date', '2024/06/20')}"
        + tag("Time", f"{start:%T.%f}0640258789")
        + tag("Y_Unit_Label", "%", "kPa")
        + tag("X_Dimension", "Time")
        + tag("X0", f"{which[0] * STEP_S if x0 is None else x0:.16E}")
        + tag("Delta_X", f"{STEP_S:.6f}")
        + f"***End_of_Header***\t\t\t\r\n{names}\tComment\r\n"
        + rows(form, STEP_S, which)
    )


def catman(names, units, steps, form):
    return (
        "HBM_CATMAN_DATAFILE_40\r\n\r\n20.06.2024\r\n14:06\r\nCHANNELS: 3\r\nSEPARATOR: 9\r\n"
        f"MAXLINES: 300   \r\n\r\n{names}\r\n{units}\r\n"
        + "\t".join(["T0 =20.06.2024 11:55:00"] * 3)
        + f"\r\n{steps}\r\n-\tfg = 20 Hz ID=945\t-\r\n0\t1,5\t0\r\nTare\tNo\tNo\r\n\r\n"
        + rows(form, STEP_S).replace(".", ",")
    )


def tdms(**groups):
    with TdmsWriter(file := io.BytesIO()) as writer:
        for which in (slice(100), slice(100, None)):
            writer.write_segment(
                [
                    ChannelObject(group, name, values[which], properties)
                    for group, channels in groups.items()
                    for name, values, properties in channels
                ]
            )
    return file.getvalue()


THIRDS = [range(100), range(100, 270), range(270, COUNT)]
WAVEFORM = {"wf_increment": STEP_S, "wf_start_time": np.datetime64(START), "unit_string": "kPa"}
FAST = "dt =0,9765625 ms"
SCALED = {"dp": "CH1 [1 kPa/V]"}
TEKTRONIX = (
    "Model,MSO44\r\nHorizontal Units,s\r\nSample Interval,9.765625e-4\r\nRecord Length,300\r\n"
)
SETTINGS = [
    "Record Length,3e+02,",
    "Sample Interval,9.8e-04,",
    ",,",
    "Source,CH1,",
    "Vertical Units,V,",
]
RECORDERS = {
    "LabVIEW, one time": (lvm(segment("{s:.6f}\t50.0\t{v}")), {}),
    "LabVIEW, no time": (lvm(segment("\t50.0\t{v}")), {}),
    "LabVIEW, decimal commas": (lvm(segment("\t50.0\t{v:.3f}"), mark=","), {}),
    "LabVIEW, commas": (lvm(segment("{s:.6f}\t50.0\t{v}\tOK"), separator=","), {}),
    "LabVIEW, a time each": (
        lvm(segment("{n}\t50\t{s:.6f}\t{v}", names="X_Value\tgate\tX_Value\tdp", gap="\t\t")),
        {},
    ),
    "LabVIEW, segments": (lvm(*(segment("\t50.0\t{v}", part) for part in THIRDS)), {}),
    "LabVIEW, segments from zero": (
        lvm(*(segment("\t50\t{v}", part, x0=0) for part in THIRDS)),
        {},
    ),
    "LabVIEW, unnamed": (
        lvm(segment("\t50.0\t{v}", names="X_Value\tUntitled\tUntitled 1")),
        {"dp": "Untitled 1"},
    ),
    "catman, rounded time": (
        catman(
            "gate\tdp\tTime  1 - default sample rate",
            "%\tkPa\ts",
            "\t".join([FAST] * 3),
            "50\t{v}\t{s:.2f}",
        ),
        {},
    ),
    "catman, two rates": (
        catman(
            "Time  2 - slow sample rate\tdp\tTime  1 - fast sample rate",
            "s\tkPa\ts",
            f"dt =1 s\t{FAST}\t{FAST}",
            "{n}\t{v}\t{s:.7f}",
        ),
        {},
    ),
    "catman, no time": (
        catman("gate\tdp\thead", "%\tkPa\tm", "\t".join([FAST] * 3), "50\t{v}\t9"),
        {},
    ),
    "TDMS, a waveform": (
        tdms(Notes=[("crew", np.arange(3.0), {})], Run=[("dp", VALUES, WAVEFORM)]),
        {},
    ),
    "TDMS, a channel of stamps": (
        tdms(
            Run=[
                (
                    "Time",
                    np.datetime64(START) + (np.arange(COUNT) * STEP_S * 1e6).astype("m8[us]"),
                    {},
                ),
                ("Dev1/ai0", VALUES.astype(np.float32), {"unit_string": "Volts"}),
            ]
        ),
        {"dp": "Dev1/ai0 [0..10 V = 0..10 kPa]"},
    ),
    "Rigol": (
        "X,CH1,CH2,Start,Increment,\r\nSequence,Volt,Volt,-1.0e-01,9.765625e-04,\r\n"
        + rows("{n},{v:e},0,"),
        SCALED,
    ),
    "Rigol, newer": ("CH1V,t0 =-1.0e-01, tInc = 9.765625e-04,\r\n" + rows("{v:e},,"), SCALED),
    "Rigol, older": ("X,CH1,\r\nSecond,Volt,\r\n" + rows("{s:e},{v:e},", STEP_S), SCALED),
    "Keysight": (
        "x-axis,1,2\r\nsecond,Volt,Volt\r\n" + rows("{s:+E},{v:+E},+0.0E+00", STEP_S),
        SCALED,
    ),
    "Tektronix": (
        TEKTRONIX + "Vertical Units,V\r\n,\r\nTIME,CH1\r\n" + rows("{s:e},{v}", STEP_S),
        SCALED,
    ),
    "Tektronix TDS": (
        "".join(
            rows((SETTINGS[n] if n < len(SETTINGS) else ",,") + ",  {s:.9f},  {v},", STEP_S, [n])
            for n in range(COUNT)
        ),
        SCALED,
    ),
}


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("way", RECORDERS)
def test_a_closure_as_saved(read_as, way):
    content, mapping = RECORDERS[way]
    table = read_as(content, CLOSURE, mapping=mapping)
    assert way.replace(",", "").split()[0] in table.account.format
    assert_allclose(table["time"] - table["time"][0], STEP_S * np.arange(COUNT), atol=2e-6)
    assert_allclose(table["dp"], VALUES * 1e3, rtol=1e-6)
    assert table.account.quality.messages == ()


def test_a_signal_in_volts_is_never_taken_for_pascals(read_as):
    with pytest.raises(InputError, match="transducer's signal, in Volt"):
        read_as(RECORDERS["Rigol"][0], CLOSURE, mapping={"dp": "CH1"})


def test_a_segment_in_another_unit_is_converted(read_as):
    first, second = (segment("\t50.0\t{v}", part) for part in (range(100), range(100, COUNT)))
    table = read_as(lvm(first, second.replace("kPa", "bar")), CLOSURE)
    assert_allclose(table["dp"], VALUES * np.where(np.arange(COUNT) < 100, 1e3, 1e5))


def test_a_makers_own_words_for_no_reading(read_as):
    failed = toa5().replace(f",7,{VALUES[7]},", ',7,"-INF",')
    assert np.flatnonzero(np.isnan(read_as(failed, SALT)["concentration"])).tolist() == [7]


def test_two_groups_that_fit_are_asked_about(read_as, follow):
    content = tdms(First=[("dp", VALUES, WAVEFORM)], Second=[("dp", VALUES * 2, WAVEFORM)])
    assert_allclose(follow(content, CLOSURE)["dp"], VALUES * 1e3)
    assert_allclose(read_as(content, CLOSURE, sheet="2")["dp"], VALUES * 2e3)


FILES = [*SONDES.values(), *(content for content, _ in RECORDERS.values())]


@pytest.mark.parametrize("content", FILES, ids=[*SONDES, *RECORDERS])
def test_no_damage_crashes_a_format(read_as, content):
    content = content if isinstance(content, bytes) else content.encode()
    random = np.random.default_rng(len(content))
    for first, length in zip(random.integers(5, 700, 6), random.integers(1, 90, 6), strict=True):
        for damaged in (content[:first], content[:first] + content[first + length : 1500]):
            with contextlib.suppress(InputError):
                assert len(read_as(damaged, CLOSURE if b"dp" in content else SALT)) > 0
