"""What can be done with saved runs."""
