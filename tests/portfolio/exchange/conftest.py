from tests.portfolio.conftest import certificate  # noqa: F401
