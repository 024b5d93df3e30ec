"""A pair under load and random faults, with its books checked after each. See docs/soak.md."""
