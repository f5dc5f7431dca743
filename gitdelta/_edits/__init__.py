"""Edit distances and deltas of two byte strings. It knows nothing of repositories."""
