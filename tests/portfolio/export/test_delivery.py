import json
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from paho.mqtt import subscribe

from hems_forecast.core.errors import InputError
from hems_forecast.portfolio.export import delivery
from hems_forecast.portfolio.export.addresses import PASSWORD_VARIABLE, TOKEN_VARIABLE
from hems_forecast.portfolio.export.signing import KEY_VARIABLE
from tests.mosquitto import Mosquitto, free_port
from tests.portfolio.samples import UFTP, forecast_file

SECRET = "s3cret-t0ken"


@contextmanager
def endpoint(*statuses, certificate=None):
    """Answers with each status in turn, and with the last one from then on."""
    posts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append((self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            status = statuses[min(len(posts), len(statuses)) - 1]
            self.send_response_only(status)
            self.send_header(*(("Retry-After", "86400") if status == 429 else ("Location", "/elsewhere")))
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield f"http{'s' if certificate else ''}://127.0.0.1:{server.server_port}/in?key={SECRET}", posts
        server.shutdown()


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(delivery, "time", SimpleNamespace(sleep=taken.append))
    return taken


@pytest.fixture
def send(cli, tmp_path, monkeypatch):
    def run(url, *options):
        monkeypatch.setenv(TOKEN_VARIABLE, f"{SECRET}\n")
        outcome = cli("portfolio", "export", forecast_file(tmp_path), "--to", url, *options)
        assert SECRET not in outcome.out + outcome.err
        return outcome

    return run


def test_an_unsigned_uftp_message_and_an_s2_message_come_with_their_caveats(send):
    with endpoint(200, 200, 400) as (url, posts):
        assert KEY_VARIABLE in send(url, *UFTP).err
        assert "Only the message's format is S2" in send(url, "--format", "s2").err
        refused = send(url, *UFTP)
    assert b"<D-Prognosis" in posts[0][2]
    assert (refused.code, "takes only signed messages" in refused.err) == (2, True)


def test_a_post_is_retried_as_the_same_request(send, pauses, tmp_path):
    with endpoint(503, 429, 202) as (url, posts):
        assert send(url, "--out", tmp_path / "copy.csv").code == 0
    assert pauses == [1, 30]
    assert len({headers["Idempotency-Key"] for _, headers, _ in posts}) == 1
    path, headers, body = posts[2]
    assert (path, headers["Authorization"]) == (f"/in?key={SECRET}", f"Bearer {SECRET}")
    assert (headers["Content-Type"], body) == (
        "text/csv; charset=utf-8",
        (tmp_path / "copy.csv").read_bytes(),
    )


@pytest.mark.parametrize(
    ("status", "tries", "says"),
    [(500, 4, "in 4 tries (HTTP 500)"), (401, 1, TOKEN_VARIABLE), (422, 1, "--format"), (302, 1, "HTTP 302")],
)
def test_tries_are_bounded_and_a_refusal_is_final(send, pauses, status, tries, says):
    with endpoint(status) as (url, posts):
        outcome = send(url)
    assert (outcome.code, len(posts), len(pauses), says in outcome.err) == (2, tries, tries - 1, True)


def test_the_file_is_kept_when_nobody_answers(send, pauses, tmp_path):
    outcome = send(f"http://127.0.0.1:{free_port()}/", "--out", tmp_path / "copy.json")
    assert (outcome.code, "no connection" in outcome.err, pauses) == (2, True, [1, 2, 4])
    assert len(json.loads((tmp_path / "copy.json").read_text())) == 24


def test_the_token_goes_only_to_a_trusted_certificate(send, certificate):
    with endpoint(200, certificate=certificate) as (url, posts):
        assert ("--ca-file" in send(url).err, posts) == (True, [])
        assert (send(url, "--ca-file", certificate).code, len(posts)) == (0, 1)


@pytest.mark.parametrize(
    ("url", "says"),
    [
        ("http://aggregator.invalid/in", "use https://"),
        ("mqtt://me@aggregator.invalid/in", "use mqtts://"),
        (f"mqtts://me:{SECRET}@127.0.0.1/in", PASSWORD_VARIABLE),
        (f"https://{SECRET}@127.0.0.1/in", TOKEN_VARIABLE),
        ("mqtt://127.0.0.1", "one exact topic"),
        ("mqtt://127.0.0.1/in/#", "one exact topic"),
        ("mqtt://127.0.0.1/in/+/x", "one exact topic"),
        ("ftp://127.0.0.1/in", "write it like"),
        ("https://127.0.0.1:99999/", "write it like"),
        ("127.0.0.1/in", "write it like"),
    ],
)
def test_an_unusable_address_is_refused_before_anything_is_sent(monkeypatch, url, says):
    monkeypatch.setenv(TOKEN_VARIABLE, SECRET)
    monkeypatch.setenv(PASSWORD_VARIABLE, SECRET)
    with pytest.raises(InputError, match=says) as refusal:
        delivery.destination_at(url, None)
    assert SECRET not in str(refusal.value)


def test_a_topic_retains_the_export(send, mosquitto):
    assert send(f"mqtt://127.0.0.1:{mosquitto.port}/s2/forecast", "--format", "s2").code == 0
    message = subscribe.simple("s2/forecast", hostname=mosquitto.host, port=mosquitto.port)
    assert (message.retain, len(json.loads(message.payload)["elements"])) == (True, 24)


@pytest.mark.usefixtures("mosquitto")
def test_a_topic_that_the_broker_denies_is_an_error(send, tmp_path):
    (tmp_path / "acl").write_text("topic write allowed\n")
    settings = f"allow_anonymous true\nmax_queued_messages 10\nacl_file {tmp_path}/acl"
    with Mosquitto(tmp_path, settings) as broker:
        assert send(f"mqtt://127.0.0.1:{broker.port}/allowed").code == 0
        outcome = send(f"mqtt://127.0.0.1:{broker.port}/denied")
    assert (outcome.code, "Not authorized" in outcome.err) == (2, True)


def test_a_broker_that_is_down_is_given_up_on(send, monkeypatch):
    monkeypatch.setattr(delivery, "PAUSES_SECONDS", (0,))
    outcome = send(f"mqtt://127.0.0.1:{free_port()}/in")
    assert (outcome.code, "Cannot reach" in outcome.err) == (2, True)
