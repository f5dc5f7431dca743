"""Turning `delta` decisions into packs."""
