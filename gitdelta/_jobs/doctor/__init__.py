"""The `doctor` job: finding what is wrong with a repository, and mending it."""
