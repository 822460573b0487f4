"""Coverage-guided fuzzing of everything that parses foreign bytes."""
