"""The compiled modules and hook shims of gitdelta. Private: import `gitdelta` instead."""
