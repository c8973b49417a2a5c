"""This package holds the types that every layer shares. It does no I/O, and imports no other layer."""
