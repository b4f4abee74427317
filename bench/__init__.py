"""gpucat against its peers: every time beside the objective that it reached."""
