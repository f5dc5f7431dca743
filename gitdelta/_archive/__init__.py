"""ZIP and gzip: reading them, and writing them again so that they delta."""
