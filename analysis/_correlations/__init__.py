"""What lies between the time bins: their covariance, temporal modes and the detector's response."""
