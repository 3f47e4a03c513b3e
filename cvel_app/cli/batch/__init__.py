"""`cvel batch`: a folder of scans, on this machine's cores or on a Dask cluster."""
