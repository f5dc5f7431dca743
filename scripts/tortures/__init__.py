"""scripts/torture. It knows gitdelta only by its commands, and imports nothing from it."""
