"""The five papers' experiments, rerun through gpucat's public interface."""
