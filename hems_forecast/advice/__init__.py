"""This package answers what energy will cost, when to run a load, and what is unusual. It does no I/O."""
