"""GSD files: their text as a model with findings, user parameter bytes, diagnosis texts, and the library."""
