"""A device's parameters: opening it, inspecting it, and guided jobs."""
