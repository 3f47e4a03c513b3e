"""Files in and out: scans, landmark sets, masks, pictures and tables."""
