import subprocess

import pytest

from hems_forecast.portfolio.export.addresses import PASSWORD_VARIABLE, TOKEN_VARIABLE
from hems_forecast.portfolio.export.signing import KEY_VARIABLE


@pytest.fixture(autouse=True)
def no_secrets(monkeypatch):
    for variable in (PASSWORD_VARIABLE, TOKEN_VARIABLE, KEY_VARIABLE):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    """A self-signed certificate for 127.0.0.1, with its key beside it."""
    path = tmp_path_factory.mktemp("tls") / "broker.crt"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    files = ["-out", path, "-keyout", path.with_suffix(".key")]
    try:
        subprocess.run([*request.split(), "-addext", "subjectAltName=IP:127.0.0.1", *files], check=True)
    except FileNotFoundError:
        pytest.skip("needs the openssl command")
    return path
