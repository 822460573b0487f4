"""A simulated PA device's blocks and parameters, served over DP-V1."""
