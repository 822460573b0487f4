"""DP-V0 and DP-V1: data units and state machines. No I/O."""
