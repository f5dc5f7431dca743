"""Tracked archives: their patterns, git's settings for the filter, and the filter itself."""
