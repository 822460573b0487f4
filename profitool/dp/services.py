"""The DP services, by the SAP that a slave serves them on."""

from enum import IntEnum, IntFlag

MASTER_SAP = 62
MAX_DATA_BYTES = 244
MAX_USER_PRM_BYTES = 237  # what Set_Prm has room for
PA_PROFILE_IDENTS = range(0x9700, 0x9800)  # any vendor's device can show one


class Sap(IntEnum):
    """Data_Exchange has none."""

    RESOURCE_MANAGER = 49
    MS2_MASTER = 50
    MS1 = 51
    SET_EXT_PRM = 53
    SET_SLAVE_ADD = 55
    RD_INP = 56
    RD_OUTP = 57
    GLOBAL_CONTROL = 58
    GET_CFG = 59
    SLAVE_DIAG = 60
    SET_PRM = 61
    CHK_CFG = 62


class Control(IntFlag):
    """The command byte of Global_Control."""

    OPERATE = 0
    CLEAR_DATA = 0x02
    UNFREEZE = 0x04
    FREEZE = 0x08
    UNSYNC = 0x10
    SYNC = 0x20
