"""Any input as batches of rows: arrays, frames, files and Dask collections."""
