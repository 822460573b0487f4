"""The building blocks that several screens share."""
