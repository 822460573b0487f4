"""The data link layer: telegrams, framing, timing and the token ring. No I/O."""
