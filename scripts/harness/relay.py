"""Joins the connections to an inherited socket to a port on this namespace's loopback.

A socket stays in the namespace that made it, so this is the one way in. It ends when its input closes.
"""

from contextlib import suppress
import socket
import sys
from threading import Thread


def _copy(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        while data := source.recv(1 << 16):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_WR)


def _join(outer: socket.socket, port: int) -> None:
    with outer, suppress(OSError), socket.create_connection(("127.0.0.1", port)) as inner:
        for end in (outer, inner):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        replies = Thread(target=_copy, args=(inner, outer), daemon=True)
        replies.start()
        _copy(outer, inner)
        replies.join()


def _serve(listener: socket.socket, port: int) -> None:
    while True:
        Thread(target=_join, args=(listener.accept()[0], port), daemon=True).start()


if __name__ == "__main__":
    Thread(
        target=_serve, args=(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2])), daemon=True
    ).start()
    sys.stdin.read()
