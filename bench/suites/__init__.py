"""Each module here is a suite, with `CASES`: a mapping from a name to a function of a `Run`."""
