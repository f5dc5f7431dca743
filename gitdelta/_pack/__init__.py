"""Git's pack, index and loose formats: reading objects, and writing packs under temporary names."""
