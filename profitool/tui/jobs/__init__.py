"""The jobs on screen. `job.py` is the mechanism, `menu.py` lists the jobs, and the other files hold them."""
