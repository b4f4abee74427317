"""The counterpart of `kmodes.util`."""

from gpucat.compat.encoding import encode_features

__all__ = ["encode_features"]
