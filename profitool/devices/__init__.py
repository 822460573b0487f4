"""A folder of data for each family of devices, and their catalog. A user's folder is loaded alike."""
