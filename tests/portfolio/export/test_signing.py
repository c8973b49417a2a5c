"""Signed messages go to the grid operator's service of shapeshifter-uftp, on loopback."""

import queue
from base64 import b64encode

import pytest

from hems_forecast.portfolio.export.signing import KEY_VARIABLE
from tests.mosquitto import free_port
from tests.portfolio.samples import UFTP, forecast_file

bindings = pytest.importorskip("nacl.bindings")
PUBLIC, PRIVATE = bindings.crypto_sign_seed_keypair(bytes(range(32)))


@pytest.fixture(scope="module")
def grid_operator():
    """Give the service's address, and the queue of the messages that passed all its checks."""
    base = pytest.importorskip("shapeshifter_uftp").ShapeshifterDsoService
    taken, port = queue.SimpleQueue(), free_port()
    service = type("Service", (base,), dict.fromkeys(base.__abstractmethods__, lambda _, own: taken.put(own)))
    url = f"http://127.0.0.1:{port}/shapeshifter/api/v3/message"
    keys = {("aggregator.example", "AGR"): b64encode(PUBLIC).decode()}
    with service(
        "dso.example", "", lambda *sender: keys[sender], lambda *_: url, host="127.0.0.1", port=port
    ):
        yield url, taken


@pytest.fixture
def send(cli, tmp_path, monkeypatch, grid_operator):
    def run(key):
        monkeypatch.setenv(KEY_VARIABLE, key)
        done = cli("portfolio", "export", forecast_file(tmp_path), *UFTP, "--to", grid_operator[0])
        assert not key or key.strip() not in done.out + done.err
        return done

    return run


@pytest.mark.parametrize("key", [PRIVATE, PRIVATE[:32]], ids=["whole key", "seed"])
def test_the_grid_operator_takes_a_signed_prognosis(send, grid_operator, key):
    done = send(b64encode(key).decode() + "\n")
    message = grid_operator[1].get(timeout=30)
    assert (done.code, len(message.isps), message.isps[0].power) == (0, 96, 12_000)
    assert "not yet acceptance" in done.err
    assert message.message_id in done.err


@pytest.mark.parametrize(
    ("key", "says"),
    [
        ("", "takes only signed messages"),
        (b64encode(b"k" * 32).decode(), "as an aggregator with the key"),
        (b64encode(PRIVATE[:32] * 2).decode(), "is no signing key"),
        ("not bäse64", "is no signing key"),
    ],
)
def test_a_missing_or_wrong_key_is_explained(send, grid_operator, key, says):
    done = send(key)
    assert (done.code, says in done.err, grid_operator[1].empty()) == (2, True, True)
