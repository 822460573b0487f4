"""Plans, Chk_Cfg and Set_Prm, as text and JSON."""
