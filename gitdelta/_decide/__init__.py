"""From commits to pairs of blobs, and from each pair to a decision."""
