"""The supported meters: one folder of data a family, and the decoders that read it."""
