"""This package gives the service a broker and a simulated home to run against."""
