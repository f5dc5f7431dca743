"""Git repositories: the only code that runs git or imports pygit2."""
