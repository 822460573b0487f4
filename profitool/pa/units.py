"""Unit codes. Profile 3 numbers its units from 1000; profile 2.0 uses the HART Communication Foundation's codes.

The first table is the whole of table 63 in profile 3.01; the second is an excerpt. Show the code beside the name: some
manuals disagree. A symbol that people type for another unit is spelt out, as C, F, R, T, pA and pH would be.
"""

NO_UNIT = 1997
_VENDORS_CODES = (range(1521, 1551), range(32768, 65536))

# fmt: off
PROFILE_3_UNITS = {
    1000: "K", 1001: "°C", 1002: "°F", 1003: "°R",
    1004: "rad", 1005: "°", 1006: "arcmin", 1007: "arcsec", 1008: "gon", 1009: "r",
    1010: "m", 1011: "km", 1012: "cm", 1013: "mm", 1014: "µm", 1015: "nm", 1016: "pm", 1017: "Å", 1018: "ft",
    1019: "in", 1020: "yd", 1021: "mile", 1022: "nautical mile",
    1023: "m²", 1024: "km²", 1025: "cm²", 1026: "dm²", 1027: "mm²", 1028: "are", 1029: "ha", 1030: "in²", 1031: "ft²",
    1032: "yd²", 1033: "mile²",
    1034: "m³", 1035: "dm³", 1036: "cm³", 1037: "mm³", 1038: "l", 1039: "cl", 1040: "ml", 1041: "hl", 1042: "in³",
    1043: "ft³", 1044: "yd³", 1045: "mile³", 1046: "US pint", 1047: "US quart", 1048: "US gal", 1049: "imp gal",
    1050: "US bushel", 1051: "bbl", 1052: "liquid bbl", 1053: "std ft³",
    1054: "s", 1055: "ks", 1056: "ms", 1057: "µs", 1058: "min", 1059: "h", 1060: "d",
    1061: "m/s", 1062: "mm/s", 1063: "m/h", 1064: "km/h", 1065: "knot", 1066: "in/s", 1067: "ft/s", 1068: "yd/s",
    1069: "in/min", 1070: "ft/min", 1071: "yd/min", 1072: "in/h", 1073: "ft/h", 1074: "yd/h", 1075: "mile/h",
    1076: "m/s²",
    1077: "Hz", 1078: "THz", 1079: "GHz", 1080: "MHz", 1081: "kHz", 1082: "1/s", 1083: "1/min", 1084: "r/s",
    1085: "r/min", 1086: "rad/s", 1087: "1/s²",
    1088: "kg", 1089: "g", 1090: "mg", 1091: "Mg", 1092: "t", 1093: "oz", 1094: "lb", 1095: "short ton",
    1096: "long ton",
    1097: "kg/m³", 1098: "Mg/m³", 1099: "kg/dm³", 1100: "g/cm³", 1101: "g/m³", 1102: "t/m³", 1103: "kg/l", 1104: "g/ml",
    1105: "g/l", 1106: "lb/in³", 1107: "lb/ft³", 1108: "lb/US gal", 1109: "short ton/yd³", 1110: "°Twaddell",
    1111: "°Baumé heavy", 1112: "°Baumé light", 1113: "°API", 1114: "SGU",
    1115: "kg/m", 1116: "mg/m", 1117: "tex", 1118: "kg·m²", 1119: "kg·m/s", 1120: "N", 1121: "MN", 1122: "kN",
    1123: "mN", 1124: "µN", 1125: "kg·m²/s", 1126: "N·m", 1127: "MN·m", 1128: "kN·m", 1129: "mN·m",
    1130: "Pa", 1131: "GPa", 1132: "MPa", 1133: "kPa", 1134: "mPa", 1135: "µPa", 1136: "hPa", 1137: "bar", 1138: "mbar",
    1139: "torr", 1140: "atm", 1141: "psi", 1142: "psia", 1143: "psig", 1144: "gf/cm²", 1145: "kgf/cm²", 1146: "inH2O",
    1147: "inH2O at 4 °C", 1148: "inH2O at 68 °F", 1149: "mmH2O", 1150: "mmH2O at 4 °C", 1151: "mmH2O at 68 °F",
    1152: "ftH2O", 1153: "ftH2O at 4 °C", 1154: "ftH2O at 68 °F", 1155: "inHg", 1156: "inHg at 0 °C", 1157: "mmHg",
    1158: "mmHg at 0 °C",
    1159: "Pa·s", 1160: "m²/s", 1161: "P", 1162: "cP", 1163: "St", 1164: "cSt", 1165: "N/m", 1166: "mN/m",
    1167: "J", 1168: "EJ", 1169: "PJ", 1170: "TJ", 1171: "GJ", 1172: "MJ", 1173: "kJ", 1174: "mJ", 1175: "Wh",
    1176: "TWh", 1177: "GWh", 1178: "MWh", 1179: "kWh", 1180: "cal", 1181: "kcal", 1182: "Mcal", 1183: "Btu",
    1184: "dekatherm", 1185: "ft·lbf",
    1186: "W", 1187: "TW", 1188: "GW", 1189: "MW", 1190: "kW", 1191: "mW", 1192: "µW", 1193: "nW", 1194: "pW",
    1195: "Mcal/h", 1196: "MJ/h", 1197: "Btu/h", 1198: "hp",
    1199: "W/(m·K)", 1200: "W/(m²·K)", 1201: "m²·K/W", 1202: "J/K", 1203: "kJ/K", 1204: "J/(kg·K)", 1205: "kJ/(kg·K)",
    1206: "J/kg", 1207: "MJ/kg", 1208: "kJ/kg",
    1209: "A", 1210: "kA", 1211: "mA", 1212: "µA", 1213: "nA", 1214: "picoampere", 1215: "coulomb", 1216: "MC",
    1217: "kC", 1218: "µC", 1219: "nC", 1220: "pC", 1221: "Ah", 1222: "C/m³", 1223: "C/mm³", 1224: "C/cm³",
    1225: "kC/m³", 1226: "mC/m³", 1227: "µC/m³", 1228: "C/m²", 1229: "C/mm²", 1230: "C/cm²", 1231: "kC/m²",
    1232: "mC/m²", 1233: "µC/m²",
    1234: "V/m", 1235: "MV/m", 1236: "kV/m", 1237: "V/cm", 1238: "mV/m", 1239: "µV/m", 1240: "V", 1241: "MV",
    1242: "kV", 1243: "mV", 1244: "µV", 1245: "farad", 1246: "mF", 1247: "µF", 1248: "nF", 1249: "pF", 1250: "F/m",
    1251: "µF/m", 1252: "nF/m", 1253: "pF/m", 1254: "C·m",
    1255: "A/m²", 1256: "MA/m²", 1257: "A/cm²", 1258: "kA/m²", 1259: "A/m", 1260: "kA/m", 1261: "A/cm", 1262: "tesla",
    1263: "mT", 1264: "µT", 1265: "nT", 1266: "Wb", 1267: "mWb", 1268: "Wb/m", 1269: "kWb/m", 1270: "H", 1271: "mH",
    1272: "µH", 1273: "nH", 1274: "picohenry", 1275: "H/m", 1276: "µH/m", 1277: "nH/m", 1278: "A·m²", 1279: "N·m²/A",
    1280: "Wb·m",
    1281: "Ω", 1282: "GΩ", 1283: "MΩ", 1284: "kΩ", 1285: "mΩ", 1286: "µΩ", 1287: "S", 1288: "kS", 1289: "mS",
    1290: "µS", 1291: "Ω·m", 1292: "GΩ·m", 1293: "MΩ·m", 1294: "kΩ·m", 1295: "Ω·cm", 1296: "mΩ·m", 1297: "µΩ·m",
    1298: "nΩ·m", 1299: "S/m", 1300: "MS/m", 1301: "kS/m", 1302: "mS/cm", 1303: "µS/mm", 1304: "1/H",
    1305: "sr", 1306: "W/sr", 1307: "W/(sr·m²)", 1308: "W/m²", 1309: "lm", 1310: "lm·s", 1311: "lm·h", 1312: "lm/m²",
    1313: "lm/W", 1314: "lx", 1315: "lx·s", 1316: "cd", 1317: "cd/m²",
    1318: "g/s", 1319: "g/min", 1320: "g/h", 1321: "g/d", 1322: "kg/s", 1323: "kg/min", 1324: "kg/h", 1325: "kg/d",
    1326: "t/s", 1327: "t/min", 1328: "t/h", 1329: "t/d", 1330: "lb/s", 1331: "lb/min", 1332: "lb/h", 1333: "lb/d",
    1334: "short ton/s", 1335: "short ton/min", 1336: "short ton/h", 1337: "short ton/d", 1338: "long ton/s",
    1339: "long ton/min", 1340: "long ton/h", 1341: "long ton/d",
    1342: "%", 1343: "% solids by weight", 1344: "% solids by volume", 1345: "% steam quality", 1346: "°Plato",
    1347: "m³/s", 1348: "m³/min", 1349: "m³/h", 1350: "m³/d", 1351: "l/s", 1352: "l/min", 1353: "l/h", 1354: "l/d",
    1355: "Ml/d", 1356: "ft³/s", 1357: "ft³/min", 1358: "ft³/h", 1359: "ft³/d", 1360: "std ft³/min", 1361: "std ft³/h",
    1362: "US gal/s", 1363: "US gal/min", 1364: "US gal/h", 1365: "US gal/d", 1366: "million US gal/d",
    1367: "imp gal/s", 1368: "imp gal/min", 1369: "imp gal/h", 1370: "imp gal/d", 1371: "bbl/s", 1372: "bbl/min",
    1373: "bbl/h", 1374: "bbl/d",
    1375: "W/m²", 1376: "mW/m²", 1377: "µW/m²", 1378: "pW/m²", 1379: "Pa·s/m³", 1380: "N·s/m", 1381: "Pa·s/m",
    1382: "B", 1383: "dB",
    1384: "mol", 1385: "kmol", 1386: "mmol", 1387: "µmol", 1388: "kg/mol", 1389: "g/mol", 1390: "m³/mol",
    1391: "dm³/mol", 1392: "cm³/mol", 1393: "l/mol", 1394: "J/mol", 1395: "kJ/mol", 1396: "J/(mol·K)", 1397: "mol/m³",
    1398: "mol/dm³", 1399: "mol/l", 1400: "mol/kg", 1401: "mmol/kg",
    1402: "Bq", 1403: "MBq", 1404: "kBq", 1405: "Bq/kg", 1406: "kBq/kg", 1407: "MBq/kg", 1408: "Gy", 1409: "mGy",
    1410: "rd", 1411: "Sv", 1412: "mSv", 1413: "rem", 1414: "C/kg", 1415: "mC/kg", 1416: "roentgen", 1417: "1/J·m³",
    1418: "e/V·m³", 1419: "m³/C", 1420: "V/K", 1421: "mV/K",
    1422: "pH", 1423: "ppm", 1424: "ppb", 1425: "ppth", 1426: "°Brix", 1427: "°Balling", 1428: "proof/vol",
    1429: "proof/mass", 1430: "lb/imp gal",
    1431: "kcal/s", 1432: "kcal/min", 1433: "kcal/h", 1434: "kcal/d", 1435: "Mcal/s", 1436: "Mcal/min", 1437: "Mcal/d",
    1438: "kJ/s", 1439: "kJ/min", 1440: "kJ/h", 1441: "kJ/d", 1442: "MJ/s", 1443: "MJ/min", 1444: "MJ/d", 1445: "Btu/s",
    1446: "Btu/min", 1447: "Btu/d",
    1448: "micro US gal/s", 1449: "milli US gal/s", 1450: "thousand US gal/s", 1451: "million US gal/s",
    1452: "micro US gal/min", 1453: "milli US gal/min", 1454: "thousand US gal/min", 1455: "million US gal/min",
    1456: "micro US gal/h", 1457: "milli US gal/h", 1458: "thousand US gal/h", 1459: "million US gal/h",
    1460: "micro US gal/d", 1461: "milli US gal/d", 1462: "thousand US gal/d",
    1463: "micro imp gal/s", 1464: "milli imp gal/s", 1465: "thousand imp gal/s", 1466: "million imp gal/s",
    1467: "micro imp gal/min", 1468: "milli imp gal/min", 1469: "thousand imp gal/min", 1470: "million imp gal/min",
    1471: "micro imp gal/h", 1472: "milli imp gal/h", 1473: "thousand imp gal/h", 1474: "million imp gal/h",
    1475: "micro imp gal/d", 1476: "milli imp gal/d", 1477: "thousand imp gal/d", 1478: "million imp gal/d",
    1479: "µbbl/s", 1480: "mbbl/s", 1481: "kbbl/s", 1482: "Mbbl/s", 1483: "µbbl/min", 1484: "mbbl/min",
    1485: "kbbl/min", 1486: "Mbbl/min", 1487: "µbbl/h", 1488: "mbbl/h", 1489: "kbbl/h", 1490: "Mbbl/h", 1491: "µbbl/d",
    1492: "mbbl/d", 1493: "kbbl/d", 1494: "Mbbl/d",
    1495: "µm³/s", 1496: "mm³/s", 1497: "km³/s", 1498: "Mm³/s", 1499: "µm³/min", 1500: "mm³/min", 1501: "km³/min",
    1502: "Mm³/min", 1503: "µm³/h", 1504: "mm³/h", 1505: "km³/h", 1506: "Mm³/h", 1507: "µm³/d", 1508: "mm³/d",
    1509: "km³/d", 1510: "Mm³/d",
    1511: "cm³/s", 1512: "cm³/min", 1513: "cm³/h", 1514: "cm³/d", 1515: "kcal/kg", 1516: "Btu/lb", 1517: "kl",
    1518: "kl/min", 1519: "kl/h", 1520: "kl/d",
    1551: "S/cm", 1552: "µS/cm", 1553: "mS/m", 1554: "µS/m", 1555: "MΩ·cm", 1556: "kΩ·cm", 1557: "% by weight",
    1558: "mg/l", 1559: "µg/l", 1560: "% saturation", 1561: "vpm", 1562: "% by volume", 1563: "ml/min", 1564: "mg/dm³",
    1565: "mg/l", 1566: "mg/m³",
    1567: "ct", 1568: "troy lb", 1569: "troy oz", 1570: "US fl oz", 1571: "cm³", 1572: "acre ft", 1573: "Nm³",
    1574: "Nl", 1575: "Sm³", 1576: "Sl",
    1577: "ml/s", 1578: "ml/h", 1579: "ml/d", 1580: "acre ft/s", 1581: "acre ft/min", 1582: "acre ft/h",
    1583: "acre ft/d", 1584: "US fl oz/s", 1585: "US fl oz/min", 1586: "US fl oz/h", 1587: "US fl oz/d", 1588: "Nm³/s",
    1589: "Nm³/min", 1590: "Nm³/h", 1591: "Nm³/d", 1592: "Nl/s", 1593: "Nl/min", 1594: "Nl/h", 1595: "Nl/d",
    1596: "Sm³/s", 1597: "Sm³/min", 1598: "Sm³/h", 1599: "Sm³/d", 1600: "Sl/s", 1601: "Sl/min", 1602: "Sl/h",
    1603: "Sl/d", 1604: "std ft³/s", 1605: "std ft³/d", 1606: "oz/s", 1607: "oz/min", 1608: "oz/h", 1609: "oz/d",
    1610: "Pa abs", 1611: "Pa gauge", 1612: "GPa abs", 1613: "GPa gauge", 1614: "MPa abs", 1615: "MPa gauge",
    1616: "kPa abs", 1617: "kPa gauge", 1618: "mPa abs", 1619: "mPa gauge", 1620: "µPa abs", 1621: "µPa gauge",
    1622: "hPa abs", 1623: "hPa gauge", 1624: "gf/cm² abs", 1625: "gf/cm² gauge", 1626: "kgf/cm² abs",
    1627: "kgf/cm² gauge",
    1628: "SD at 4 °C", 1629: "SD at 15 °C", 1630: "SD at 20 °C", 1631: "PS", 1632: "ppt",
    1633: "hl/s", 1634: "hl/min", 1635: "hl/h", 1636: "hl/d", 1637: "liquid bbl/s", 1638: "liquid bbl/min",
    1639: "liquid bbl/h", 1640: "liquid bbl/d", 1641: "federal bbl", 1642: "federal bbl/s", 1643: "federal bbl/min",
    1644: "federal bbl/h", 1645: "federal bbl/d",
    1995: "given as text", 1996: "not used", 1997: "none", 1998: "unknown", 1999: "special",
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
_MASS_CODES = frozenset((*range(60, 64), *range(1088, 1097), *range(1567, 1570)))
_TIMES = ("s", "min", "h", "d")


def unit_name(code: int) -> str | None:
    return _UNITS.get(code)


def unit_text(code: int) -> str:
    """`kg/h (1324)`."""
    unnamed = "the vendor's own unit" if any(code in codes for codes in _VENDORS_CODES) else "unknown unit"
    return f"{_UNITS.get(code, unnamed)} ({code})"


def total_unit(flow_code: int) -> int | None:
    """The code of the unit that a totalizer counts in when it is fed this flow unit: kg for kg/h."""
    amount, _, time = _UNITS.get(flow_code, "").rpartition("/")
    units = PROFILE_3_UNITS if flow_code in PROFILE_3_UNITS else PROFILE_2_UNITS
    return next((code for code, name in units.items() if name == amount and time in _TIMES), None)


def is_mass(code: int) -> bool:
    return code in _MASS_CODES
