"""One small gauging, written as each instrument writes it.

Edges at 0 and 8, and verticals at 2, 4 and 6 with depths 1, 2 and 1 and mean velocities 0.5, 1.0
and 0.6. By mid-section that is 1 + 4 + 1.2 = 6.2, over an area of 8.
"""

import io
import json
import zipfile

FLOWTRACKER = """
File_Name                        A.WAD
Site_Name                        Tailrace
Unit_System                      Metric Units
Discharge_Equation               Mid-Section
Total_Area                       8.000 m^2
Total_Discharge                  6.2000 m^3/s

St Clock Loc Depth IceD %Dep MeasD Npts Spike Vel SNR Angle Verr Bnd Temp CorrFact MeanV Area Flow
() () (m) (m) (m) (*D) (m) () () (m/s) (dB) (deg) (m/s) () (degC) () (m/s) (m^2) (m^3/s)
00 10:00 8.00 0.000 0.000 0.0 0.000  0 0 0.0000 0.0 0 0.0000 0 0.0 1.00 0.0000 0.000 0.0000
01 10:01 6.00 1.000 0.000 0.6 0.400 40 0 -0.6000 25.0 0 0.0100 0 9.0 -1.00 0.6000 2.000 1.2000
02 10:02 4.00 2.000 0.000 0.2 1.600 40 0 1.2000 25.0 0 0.0100 0 9.0 1.00 1.0000 4.000 4.0000
02 10:03 4.00 2.000 0.000 0.8 0.400 40 0 0.8000 25.0 0 0.0100 0 9.0
03 10:04 2.00 1.300 0.300 0.6 0.400 40 0 0.5435 25.0 0 0.0100 0 9.0 1.00 0.5000 2.000 1.0000
04 10:05 0.00 0.000 0.000 0.0 0.000  0 0 0.0000 0.0 0 0.0000 0 0.0 1.00 0.0000 0.000 0.0000
"""

MF_PRO = """Profile Name: Tailrace
Model: MF pro
Flow Calculation: Mid-section
Total Discharge: 6.200 m^3/s
Total Area: 8.000 m^2

Measurement Results:
Time|Station|Location (m)|Method|Depth (cm)|Ice thickness (cm)|Edge Factor|Correction factor|Average Velocity (m/s)
10:00:00|1|0.000|Left edge water|0.0|-|0.700|-|0.000
10:01:00|2|2.000|1 point|120.0|20.0|-|-|0.500
10:02:00|3|4.000|2 point|200.0|-|-|0.800|1.250
10:03:00|4|6.000|1 point|100.0|-|-|-|0.600
10:04:00|5|8.000|Right edge water|0.0|-|0.700|-|0.000
""".replace("|", "\t")  # noqa: E501

AQUACALC_PRO = """<csv>
AquaCalc Pro Plus(tm) by JBS Instruments (c)2015
Meter Const.S1:, 2.0000
Meter Const.O1:, 0.0000
Measure standard:, Metric
Section Area:, 8.00
Section Q:, 6.20

VERT,DIST,TDPTH,IDRFT,EDPTH,OBS,TIME,REVS,HA,HC:VF,METH,CLOCK,MVEL,OVEL,VVEL,SSAREA,SSQ
1,0.00,0.00,0.00,0.00, E,,,,,,10:00,,,0.00,0.00,0.00
2,2.00,1.20,0.20,1.00,o6,40.00,20,60,0.50,1.00,10:01,1.00,0.50,0.50,2.00,1.00
3,4.00,2.00,0.00,2.00,o2,40.00,26,0,1.00,1.00,10:02,1.30,1.30
3,4.00,2.00,0.00,2.00,o6,40.00,20,0,1.00,1.00,10:02,1.00,1.00
3,4.00,2.00,0.00,2.00,o8,40.00,14,0,1.00,1.00,10:03,0.70,0.70,1.00,4.00,4.00
4,6.00,1.00,0.00,1.00,o6,40.00,15,0,1.00,0.80,10:04,0.75,0.75,0.60,2.00,1.20
5,8.00,0.00,0.00,0.00, E,,,,,,10:05,,,0.00,0.00,0.00
</csv>
"""

AQUACALC_5000 = """
AquaCalc 5000 (tm)  by JBS Instruments
    MEAS. SYSTEM  ,METRIC,
      TOTAL AREA  ,8.00
 TOTAL DISCHARGE  ,6.200

OB ,DIST ,DEPTH,ICE,REVS,TIME,COS:VF,LOC,COEF ,CLOCK ,VEL ,AREA ,FLOW(Q),FLAGS
1, 0.00, 0.00, 0.00,  0,  0.0, 1.00, 6, 1.00, 9:50, 0.000, 0.000, 0.000, ,
2, 2.00, 1.40, 0.40, 20, 40.0, 0.80, 6, 1.00, 9:51, 0.625, 2.000, 1.000, ,
3, 4.00, 2.00, 0.00, 20, 40.0, 1.00, 8, 1.00, 9:52, 0.800, 4.000, 4.000, ,
4, 4.00, 2.00, 0.00, 20, 40.0, 1.00, 2, 1.00, 9:53, 1.200, 0.000, 0.000, ,
5, 6.00, 1.00, 0.00, 20, 40.0, 1.00, 6, 0.50, 9:54, 1.200, 2.000, 1.200, ,
6, 8.00, 0.00, 0.00,  0,  0.0, 1.00, 6, 1.00, 9:55, 0.000, 0.000, 0.000, ,
"""

OTT = """
Discharge Measurement Summary
Instrument|ADC
Units|Metric
Measurement method:|2 Points|Discharge measurement method:|MID
Start edge|LEFT|First edge position(m)|0.00|Last edge position(m)|8.00
Nr. of verticals|3
Area(m²|8.000
Discharge(m³/s)|6.2000 +/- 0.30

Time Series
Time |Nr |Pnts|Pos. |Depth |MeanV |Area |Q
 | | |(m)|(m)|(m/s)|(m²)|(m³/s)
10:00:00|1|1|2.00|1.000|0.500|2.000|1.000
10:09:00|3|2|4.00|2.000|1.000|4.000|4.000
10:05:00|2|1|6.00|1.000|0.600|2.000|1.200
""".replace("|", "\t")

HFC = """ -------ORIGINAL-------
 STN.NUM : 00AA000
 MMT.TYPE: 1 OPEN WATER
 -------PANEL  1-------
  %D  Dep  Ct Time  VEL
 0.6 0.60  46 40.5 0.750
 TAGMARK    :    6.0000
 SHORE WIDTH:    1.0000
 SHORE DEPTH:    0.0000
 SHORE E.VEL:    0.0000
 DEPTH      :    1.0000
 VELOCITY   :    0.6000
 FACTOR     :    0.8000
 -------PANEL  2-------
 0.2 0.40  46 40.5 1.200
 0.8 1.60  46 40.5 0.800
 TAGMARK    :    4.0000
 DEPTH      :    2.0000
 VELOCITY   :    1.0000
 -------PANEL  3-------
 0.6 0.60  46 40.5 0.500
 TAGMARK    :    2.0000
 DEPTH      :    1.0000
 VELOCITY   :    0.5000
 NextP/ShDep:    0.0000
 NextP/ShVel:    0.0000
 DisToN P/Sh:    2.0000
 --------SUMMARY-------
 AREA       :    8.0000
 DISCHARGE  :    6.2000
"""


def _station(kind, location, depth, points=(), **more):
    readings = [
        {"FractionalDepth": f, "Calculations": {"Velocity (m/s)": {"X": v}}} for f, v in points
    ]
    place = {"Location (m)": location, "Depth (m)": depth}
    return {"StationType": kind, **place, "PointMeasurements": readings, **more}


_ICE = {"WaterSurfaceToBottomOfIce (m)": 0.25, "CorrectionFactor": 0.88}
FLOWTRACKER2 = json.dumps(
    {
        "SerializationFormat": {"Name": "FT2"},
        "Configuration": {"Discharge": {"DischargeEquation": "MidSection"}},
        "Calculations": {"Area (m2)": 8.0, "Discharge (m3/s)": 6.2},
        "Stations": [
            _station("LeftBank", 0, 0),
            _station("Ice", 2, 1.25, [(0.5, 0.5 / 0.88)], **_ICE),
            _station("OpenWater", 4, 2, [(0, 1.2), (0.2, 1.1), (0.6, 1), (0.8, 0.9), (1, 0.7)]),
            _station("OpenWater", 6, 1, VelocityMethod="None", CorrectionFactor=0.6),
            _station("RightBank", 8, 0),
        ],
    },
    indent=1,
)

TEXTS = {
    "ott-mf-pro": MF_PRO,
    "flowtracker": FLOWTRACKER,
    "flowtracker2": FLOWTRACKER2,
    "aquacalc-pro": AQUACALC_PRO,
    "aquacalc-5000": AQUACALC_5000,
    "ott": OTT,
    "hfc": HFC,
}


def zipped(text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("DataFile.json", text)
    return content.getvalue()
