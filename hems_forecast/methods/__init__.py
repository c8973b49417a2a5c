"""Every forecaster by name, with the papers' methods and their comparison."""
