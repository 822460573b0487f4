"""Siemens USM II: MAG 6000 and MASS 6000."""
