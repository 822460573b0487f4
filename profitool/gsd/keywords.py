"""The keywords of GSD revisions 1 to 5 that hold one plain value."""

from profitool.fdl.rates import PA_RATE, RATES, format_rate

RATE_NAMES = {rate: format_rate(rate).removesuffix("k") for rate in sorted((*RATES, PA_RATE))}


def _per_rate(*patterns: str) -> list[str]:
    return [pattern.format(name) for pattern in patterns for name in RATE_NAMES.values()]


_GENERAL = """
    GSD_Revision Revision_Number Ident_Number Protocol_Ident Station_Type FMS_supp Redundancy Repeater_Ctrl_Sig
    24V_Pins Time_Sync_supp Firmware_Download_supp
"""
_SLAVE = """
    Freeze_Mode_supp Sync_Mode_supp Auto_Baud_supp Set_Slave_Add_supp User_Prm_Data_Len Max_User_Prm_Data_Len
    Min_Slave_Intervall Modular_Station Max_Module Max_Input_Len Max_Output_Len Max_Data_Len Max_Diag_Data_Len
    Modul_Offset Fail_Safe Fail_Safe_required Diag_Update_Delay FixPresetModules Ident_Maintenance_supp
    Max_iParameter_Size
"""
_DPV1 = """
    DPV1_Slave DPV1_Data_Types WD_Base_1ms_supp Check_Cfg_Mode C1_Read_Write_supp C1_Read_Write_required
    C1_Max_Data_Len C1_Response_Timeout C2_Read_Write_supp C2_Read_Write_required C2_Max_Data_Len C2_Response_Timeout
    C2_Max_Count_Channels Max_Initiate_PDU_Length Extra_Alarm_SAP_supp Alarm_Sequence_Mode_Count Alarm_Type_Mode_supp
"""
_ALARMS = "Diagnostic", "Process", "Pull_Plug", "Status", "Update", "Manufacturer_Specific"
_DPV2 = """
    Publisher_supp Subscriber_supp DXB_Max_Link_Count DXB_Max_Data_Length DXB_Subscribertable_Block_Location
    X_Prm_SAP_supp X_Max_User_Prm_Data_Len X_Prm_Block_Structure_supp Prm_Block_Structure_supp Prm_Block_Structure_req
    Jokerblock_supp Jokerblock_Slot Jokerblock_Location PrmCmd_supp PrmCmd_req Slave_Redundancy_supp
    Slave_Max_Switch_Over_Time Max_Switch_Over_Time Isochron_Mode_supp Isochron_Mode_required TBASE_DP TDP_MAX TDP_MIN
    T_PLL_W_MAX TBASE_IO TI_MIN TO_MIN
"""
_MASTER = """
    Download_supp Upload_supp Act_Para_Brct_supp Act_Param_supp Max_MPS_Length Max_Lsdu_MS Max_Lsdu_MM
    Min_Poll_Timeout LAS_Len Max_Slaves_supp Max_Master_Input_Len Max_Master_Output_Len Max_Master_Data_Len
    DPV1_Master DPV1_Conformance_Class C1_Master_Read_Write_supp Master_DPV1_Alarm_supp Master_Alarm_Type_Mode_supp
    Master_Alarm_Sequence_Mode Master_Extra_Alarm_SAP_supp X_Master_Prm_SAP_supp Isochron_Mode_Synchronised
    DXB_Master_supp Master_Freeze_Mode_supp Master_Sync_Mode_supp Master_Fail_Safe_supp Master_Manufacturer_Alarm_supp
"""
NUMBER_KEYWORDS = (
    *(_GENERAL + _SLAVE + _DPV1 + _DPV2 + _MASTER).split(),
    *(f"{alarm}_Alarm_{need}" for alarm in _ALARMS for need in ("supp", "required")),
    *(f"Master_{alarm}_Alarm_supp" for alarm in _ALARMS),
    *_per_rate("{}_supp", "MaxTsdr_{}", "Trdy_{}", "Tqui_{}", "Tset_{}", "Tsdi_{}"),
)
STRING_KEYWORDS = (
    *("Vendor_Name", "Model_Name", "Revision", "Hardware_Release", "Software_Release", "Implementation_Type"),
    *("Bitmap_Device", "Bitmap_Diag", "Bitmap_SF", "OrderNumber", "Periphery", "Family_Name"),
)
# Known, but nothing here depends on them. They stand in blocks that may come many times.
IGNORED_KEYWORDS = (
    *_per_rate("Transmission_Delay_{}", "Reaction_Delay_{}"),
    *("Version_Name", "Related_CFG_Identifier", "Consistency", "Publisher_allowed", "DP_Master_allowed"),
    *("F_ParamDescCRC", "F_IO_StructureDescCRC", "F_IO_StructureDescVersion"),
)
MANDATORY_KEYWORDS = ("Vendor_Name", "Model_Name", "Revision", "Protocol_Ident", "Station_Type")

# Slips whose meaning is beyond doubt. A wrong or missing underscore needs no entry.
MISSPELLINGS = {
    "min_slave_interval": "Min_Slave_Intervall",
    "module_offset": "Modul_Offset",
    "max_modules": "Max_Module",
}
