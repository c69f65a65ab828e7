"""The built-in designs. Each module registers the design that it is named for."""
