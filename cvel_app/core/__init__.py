"""What every layer shares: scans, geometry, landmarks and errors."""
