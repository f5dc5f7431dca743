"""Git's object storage on disk: reading it, and replacing packs safely."""
