"""A network namespace with nothing in it but loopback."""

from collections.abc import Sequence
import os
from pathlib import Path
import socket
import subprocess
import sys
from typing import Self

# mDNS wants a multicast route. `cat` holds the namespace until its input closes, also if we are killed.
_SET_UP = (
    'PATH="$PATH:/usr/sbin:/sbin" && ip link set lo up multicast on'
    " && ip route add 224.0.0.0/4 dev lo src 127.0.0.1 && echo ready && exec cat"
)


class Network:
    """What runs in it can reach nothing but what else runs in it. Raises OSError where there are none."""

    def __init__(self) -> None:
        self._as_root = os.geteuid() == 0
        user = [] if self._as_root else ["--map-root-user"]
        holder = subprocess.Popen(
            ["unshare", "--net", *user, "sh", "-c", _SET_UP],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        assert holder.stdout is not None
        if (reply := holder.stdout.readline()) != b"ready\n":
            holder.communicate()
            raise OSError(f"cannot make a network namespace: {reply.decode().strip()}")
        self._processes = [holder]

    @property
    def prefix(self) -> Sequence[str]:
        """What to put before a command to run it inside. The command keeps the process id."""
        user = [] if self._as_root else ["--user", "--preserve-credentials"]
        return ["nsenter", f"--target={self._processes[0].pid}", "--net", *user, "--"]

    def expose(self, inner_port: int, port: int = 0) -> int:
        """Lead a port of the machine's 127.0.0.1, by default a free one, to a port inside, and return it."""
        with socket.create_server(("127.0.0.1", port)) as listener:
            relay = [sys.executable, "-I", str(Path(__file__).with_name("relay.py"))]
            self._processes.append(
                subprocess.Popen(
                    [*self.prefix, *relay, str(listener.fileno()), str(inner_port)],
                    stdin=subprocess.PIPE,
                    pass_fds=[listener.fileno()],
                    start_new_session=True,
                )
            )
            return int(listener.getsockname()[1])

    def close(self) -> None:
        """Close the exposed ports. The namespace goes with the last process in it."""
        while self._processes:
            self._processes.pop().communicate()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
