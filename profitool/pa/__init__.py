"""The PA profile: status byte, DIAGNOSIS, cyclic parameters, blocks and units. No I/O."""
