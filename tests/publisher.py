"""The least of an MQTT client, for sending a lot of messages at little cost to the test."""

import socket

CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"  # 3.1.1, clean session, no keep-alive


class Publisher:
    def __init__(self, port):
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.sendall(CONNECT)
        self._socket.recv(4)

    def send(self, messages):
        """Publish (topic, text) pairs at QoS 0, each under 128 bytes."""
        bodies = (len(topic).to_bytes(2) + (topic + text).encode() for topic, text in messages)
        self._socket.sendall(b"".join(b"\x30" + len(body).to_bytes(signed=True) + body for body in bodies))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()
