"""This module signs a UFTP message and wraps it, as every UFTP endpoint requires."""

import os
from base64 import b64decode, b64encode
from xml.etree import ElementTree

from hems_forecast.core.errors import InputError, require_extra

KEY_VARIABLE = "HEMS_FORECAST_UFTP_KEY"
_SEED_BYTES = 32
_ROLE = "AGR"  # Only an aggregator may send a D-Prognosis.


class Signer:
    """A signer holds an Ed25519 private key, given in base64 as a seed or as libsodium's 64 bytes."""

    def __init__(self, key: str) -> None:
        require_extra("nacl", "uftp", KEY_VARIABLE)
        from nacl.signing import SigningKey

        try:
            raw = b64decode("".join(key.split()), validate=True)
        except ValueError:
            raw = b""
        seed, public = raw[:_SEED_BYTES], raw[_SEED_BYTES:]
        if len(seed) < _SEED_BYTES or public not in (b"", bytes(SigningKey(seed).verify_key)):
            raise InputError(f"{KEY_VARIABLE} is no signing key: set it to the private key in base64.")
        self._key = SigningKey(seed)

    @classmethod
    def from_environment(cls) -> "Signer | None":
        key = os.environ.get(KEY_VARIABLE, "").strip()
        return cls(key) if key else None

    @property
    def public_key(self) -> str:
        """The receiver checks signatures with this key, in base64."""
        return b64encode(bytes(self._key.verify_key)).decode()

    def wrap(self, message: bytes, sender_domain: str) -> bytes:
        """Give the SignedMessage whose body is the signature followed by `message`."""
        body = b64encode(self._key.sign(message)).decode()
        root = ElementTree.Element("SignedMessage", SenderDomain=sender_domain, SenderRole=_ROLE, Body=body)
        return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))
