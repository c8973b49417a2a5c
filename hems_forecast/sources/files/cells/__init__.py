"""This package reads single cells: numbers, dates, times, units and the words of headers."""
