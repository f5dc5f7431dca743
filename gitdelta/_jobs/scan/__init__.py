"""The `scan` job: decisions for a whole history. It never writes to the repository."""
