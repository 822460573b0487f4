"""Simulated stations on a simulated bus."""
