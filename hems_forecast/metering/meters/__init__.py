"""This package turns raw readings of power or of a counter into energy."""
