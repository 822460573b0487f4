"""What the commands and the terminal UI do. Each job yields the plant model."""
