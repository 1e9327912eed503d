"""Running a study's replicates on Dask, and keeping those that have finished."""
