"""What is kept of the shots, and how it adds up over a run. Nothing here is calibrated yet."""
