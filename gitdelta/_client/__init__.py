"""Calling a daemon."""
