"""What `profitool.__all__` offers, thin over the jobs."""
