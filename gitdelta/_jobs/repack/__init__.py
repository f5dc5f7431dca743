"""The `repack` job. docs/repack.md describes its phases."""
