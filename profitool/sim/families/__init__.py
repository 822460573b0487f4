"""What a built-in family does beyond its data. Each module has the family's name, and its class as `METER`."""
