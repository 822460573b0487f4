"""Unit codes. Profile 3 numbers its units from 1000; profile 2.0 uses the HART Communication Foundation's codes.

Both tables are excerpts, so a code may have no name here. Show the code beside the name: some manuals disagree.
"""

NO_UNIT = 1997

# fmt: off
PROFILE_3_UNITS = {
    1000: "K", 1001: "°C", 1002: "°F",
    1010: "m", 1013: "mm", 1019: "in",
    1034: "m³", 1038: "l", 1040: "ml", 1043: "ft³", 1048: "US gal", 1049: "imp gal", 1051: "bbl",
    1088: "kg", 1089: "g", 1092: "t", 1094: "lb",
    1097: "kg/m³", 1100: "g/cm³", 1101: "g/m³",
    1103: "kg/l", 1105: "g/l", 1107: "lb/ft³",  # ASSUMED_UNIT_CODES
    1130: "Pa", 1133: "kPa", 1137: "bar", 1138: "mbar", 1140: "atm", 1141: "psi", 1145: "kp/cm²",
    1147: "inH2O at 4 °C", 1150: "mmH2O at 4 °C",
    1211: "mA",
    1318: "g/s", 1319: "g/min", 1320: "g/h",
    1322: "kg/s", 1323: "kg/min", 1324: "kg/h", 1325: "kg/d",
    1327: "t/min", 1328: "t/h", 1329: "t/d",
    1330: "lb/s", 1331: "lb/min", 1332: "lb/h", 1333: "lb/d",
    1342: "%",
    1347: "m³/s", 1348: "m³/min", 1349: "m³/h", 1350: "m³/d",
    1351: "l/s", 1352: "l/min", 1353: "l/h", 1354: "l/d",
    1356: "ft³/s", 1357: "ft³/min", 1358: "ft³/h", 1359: "ft³/d",
    1362: "US gal/s", 1363: "US gal/min", 1364: "US gal/h", 1366: "million US gal/d",
    1367: "imp gal/s", 1368: "imp gal/min", 1369: "imp gal/h", 1370: "imp gal/d",
    1371: "bbl/s", 1372: "bbl/min", 1373: "bbl/h", 1374: "bbl/d",
    NO_UNIT: "none",
}
PROFILE_2_UNITS = {
    32: "°C", 33: "°F", 34: "°R", 35: "K",
    57: "%",
    40: "US gal", 41: "l", 42: "imp gal", 43: "m³", 46: "bbl", 112: "ft³", 236: "hl",
    60: "g", 61: "kg", 62: "t", 63: "lb",
    70: "g/s", 71: "g/min", 72: "g/h",
    73: "kg/s", 74: "kg/min", 75: "kg/h", 76: "kg/d",
    77: "t/min", 78: "t/h", 79: "t/d",
    80: "lb/s", 81: "lb/min", 82: "lb/h", 83: "lb/d",
    91: "g/cm³", 92: "kg/m³", 93: "lb/US gal", 94: "lb/ft³", 95: "g/ml", 96: "kg/l", 97: "g/l",
    28: "m³/s", 131: "m³/min", 19: "m³/h", 29: "m³/d",
    24: "l/s", 17: "l/min", 138: "l/h", 25: "Ml/d",
    26: "ft³/s", 15: "ft³/min", 130: "ft³/h", 27: "ft³/d",
    22: "US gal/s", 16: "US gal/min", 136: "US gal/h", 235: "US gal/d", 23: "million US gal/d",
    137: "imp gal/s", 18: "imp gal/min", 30: "imp gal/h", 31: "imp gal/d",
    132: "bbl/s", 133: "bbl/min", 134: "bbl/h", 135: "bbl/d",
}
# fmt: on

_UNITS = PROFILE_2_UNITS | PROFILE_3_UNITS  # the two ranges of codes do not overlap
_TIMES = ("s", "min", "h", "d")


def unit_name(code: int) -> str | None:
    return _UNITS.get(code)


def unit_text(code: int) -> str:
    """`kg/h (1324)`."""
    return f"{_UNITS.get(code, 'unknown unit')} ({code})"


def total_unit(flow_code: int) -> int | None:
    """The code of the unit that a totalizer counts in when it is fed this flow unit: kg for kg/h."""
    amount, _, time = _UNITS.get(flow_code, "").rpartition("/")
    units = PROFILE_3_UNITS if flow_code in PROFILE_3_UNITS else PROFILE_2_UNITS
    return next((code for code, name in units.items() if name == amount and time in _TIMES), None)
