"""This package decides which readings to believe. Each module finds one kind of fault."""
