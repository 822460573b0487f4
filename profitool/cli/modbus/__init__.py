"""The commands for `--device fcx400`, which has flags of its own."""
