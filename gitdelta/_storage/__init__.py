"""Putting new packs in place and deleting the old copies, beside whatever else is at work."""
