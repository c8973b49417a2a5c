"""A broker and a simulated home for the service to run against."""
