"""Each module has `seeds()`, which yields inputs, and `target(data)`, which may raise only a ProfitoolError."""
