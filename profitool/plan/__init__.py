"""From a bus file, GSD files and device data to a checked plan: the bytes to download and the I/O map."""
