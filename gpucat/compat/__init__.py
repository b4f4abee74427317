"""The `kmodes` package's names: replace `kmodes` with `gpucat.compat` in an import."""
