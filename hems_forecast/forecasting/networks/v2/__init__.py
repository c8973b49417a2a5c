"""This package holds what network format 2 reads beyond format 1, whose head it shares."""
