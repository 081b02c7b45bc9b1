"""Ends TLS with OpenSSL in front of a plain server on loopback. It prints its port, and serves until it is killed.

usage: tls_server.py UPSTREAM_PORT CERT MANNER
"""

import socket
import sys
import threading

from OpenSSL import SSL

upstream, cert, manner = sys.argv[1:]
DEMAND = SSL.VERIFY_PEER | SSL.VERIFY_FAIL_IF_NO_PEER_CERT

context = SSL.Context(SSL.TLS_SERVER_METHOD)
context.use_certificate_chain_file(cert)
context.use_privatekey_file("server.key")
context.load_verify_locations("ca.pem")
context.set_session_id(b"test")
# So that a second handshake is a full one, with certificates.
context.set_session_cache_mode(SSL.SESS_CACHE_OFF)
context.set_options(SSL.OP_NO_TICKET)
if manner in ("demands-1.2", "renegotiates", "old-cipher", "cbc"):
    context.set_max_proto_version(SSL.TLS1_2_VERSION)
if manner == "old-cipher":
    context.set_cipher_list(b"AES128-SHA")
if manner == "cbc":
    context.set_cipher_list(b"ECDHE-RSA-AES128-SHA256")
if manner == "tls-1.0":
    context.set_cipher_list(b"DEFAULT:@SECLEVEL=0")
    context.set_min_proto_version(SSL.TLS1_VERSION)
    context.set_max_proto_version(SSL.TLS1_VERSION)
if manner.startswith("demands"):
    context.set_verify(DEMAND)
if manner in ("cuts-off", "drops"):
    context.set_verify(SSL.VERIFY_PEER, lambda *_: True)


def is_known(client):
    own = client.get_peer_certificate(as_cryptography=True)
    return own is not None and "client" in own.subject.rfc4514_string()


def read_request(client):
    request = b""
    while not request.rstrip().endswith(b"Envelope>"):
        request += client.recv(65536)
    return request


def serve(connection):
    client = SSL.Connection(context, connection)
    client.set_accept_state()
    try:
        request = read_request(client)
        if manner == "renegotiates":
            # As IIS does, once it has seen which path is asked for.
            client.set_verify(DEMAND)
            client.renegotiate()
            client.do_handshake()
            connection.setblocking(False)
            while not is_known(client) or client.renegotiate_pending():
                try:
                    client.recv(1)
                except SSL.WantReadError:
                    threading.Event().wait(0.005)
            connection.setblocking(True)
        if manner in ("cuts-off", "drops") and not is_known(client):
            client.sendall(b"HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n<" if manner == "cuts-off" else b"")
            return
        with socket.create_connection(("127.0.0.1", int(upstream))) as server:
            server.sendall(request.replace(b"\r\n", b"\r\nconnection: close\r\n", 1))
            client.sendall(server.makefile("rb").read())
        client.shutdown()
    except SSL.Error:
        pass
    finally:
        connection.close()


listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
while True:
    threading.Thread(target=serve, args=(listener.accept()[0],), daemon=True).start()
