"""PROFIBUS DP/PA configuration and diagnostics."""
