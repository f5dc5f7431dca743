"""Having a push send the deltas that git would overlook."""
