"""The one loop, its starts, and the search for a good start."""
