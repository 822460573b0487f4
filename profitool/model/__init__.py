"""The plant as jobs see it and reports show it, wherever the data came from."""
