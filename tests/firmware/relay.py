"""A link between a client and the firmware that can be slow, break, stall, damage replies and encrypt."""

import asyncio
from base64 import b64decode
from contextlib import suppress
import struct
import time

from aioesphomeapi.api_pb2 import ExecuteServiceResponse
from aioesphomeapi.core import MESSAGE_TYPE_TO_PROTO
from cryptography.exceptions import InvalidTag
from noise.connection import NoiseConnection

from .host import MAC

REPLY = next(number for number, message in MESSAGE_TYPE_TO_PROTO.items() if message is ExecuteServiceResponse)


def varint(value):
    return bytes([value & 0x7F | 0x80]) + varint(value >> 7) if value > 0x7F else bytes([value])


class Plain:
    """ESPHome's framing without encryption."""

    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def receive(self):
        await self.reader.readexactly(1)
        size, kind = await self._varint(), await self._varint()
        return kind, await self.reader.readexactly(size)

    def encode(self, kind, payload):
        return b"\0" + varint(len(payload)) + varint(kind) + payload

    async def _varint(self):
        (byte,) = await self.reader.readexactly(1)
        return byte & 0x7F | (await self._varint() << 7 if byte & 0x80 else 0)


class Encrypted:
    """The device's side of ESPHome's Noise protocol."""

    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer
        self._noise = NoiseConnection.from_name(b"Noise_NNpsk0_25519_ChaChaPoly_SHA256")

    async def shake_hands(self, key):
        self._noise.set_as_responder()
        self._noise.set_psks(b64decode(key))
        self._noise.set_prologue(b"NoiseAPIInit\0\0")
        self._noise.start_handshake()
        await self._read_frame()
        self.writer.write(self._frame(b"\1loadprint-bench\0" + MAC.replace(":", "").encode() + b"\0"))
        try:
            self._noise.read_message((await self._read_frame())[1:])
        except InvalidTag as error:
            self.writer.write(self._frame(b"\1Handshake MAC failure"))
            raise ConnectionError from error
        self.writer.write(self._frame(b"\0" + self._noise.write_message()))

    async def receive(self):
        message = self._noise.decrypt(await self._read_frame())
        return int.from_bytes(message[:2]), message[4:]

    def encode(self, kind, payload):
        return self._frame(self._noise.encrypt(struct.pack(">HH", kind, len(payload)) + payload))

    def _frame(self, data):
        return struct.pack(">BH", 1, len(data)) + data

    async def _read_frame(self):
        marker, size = struct.unpack(">BH", await self.reader.readexactly(3))
        if marker != 1:
            self.writer.write(self._frame(b"\1Bad indicator byte"))
            raise ConnectionError
        return await self.reader.readexactly(size)


class Relay:
    def __init__(self, target_port, key=None):
        self.target_port = target_port
        self.key = key
        self.round_trip = 0.0
        self.stalled_until = 0.0
        self.edit_reply = None  # a function of the reply's JSON; it returns another, or None to drop it
        self.edit_wire = None  # a function of the bytes that carry a reply
        self.edit_message = None  # a function of any message's type and payload, like edit_reply
        self.port = 0
        self._connections = set()

    async def __aenter__(self):
        await self.open()
        return self

    async def __aexit__(self, *exception):
        await self.close()

    async def open(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        self.port = self._server.sockets[0].getsockname()[1]

    async def close(self):
        """Drop every connection, and refuse new ones."""
        self._server.close()
        for connection in self._connections:
            connection.cancel()
        await self._server.wait_closed()

    async def _serve(self, reader, writer):
        self._connections.add(asyncio.current_task())
        writers = [writer]
        try:
            with suppress(OSError, EOFError, asyncio.CancelledError):
                client = (Encrypted if self.key else Plain)(reader, writer)
                if self.key:
                    await client.shake_hands(self.key)
                device = Plain(*await asyncio.open_connection("127.0.0.1", self.target_port))
                writers.append(device.writer)
                async with asyncio.TaskGroup() as group:
                    for source, sink in ((client, device), (device, client)):
                        queue = asyncio.Queue()
                        group.create_task(self._take_in(source, queue))
                        group.create_task(self._pass_on(queue, sink))
        finally:
            self._connections.discard(asyncio.current_task())
            for each in writers:
                each.close()

    async def _take_in(self, source, queue):
        while True:
            message = await source.receive()
            queue.put_nowait((time.monotonic() + self.round_trip / 2, *message))

    async def _pass_on(self, queue, sink):
        while True:
            due, kind, payload = await queue.get()
            await asyncio.sleep(max(due, self.stalled_until) - time.monotonic())
            if self.edit_message and (payload := self.edit_message(kind, payload)) is None:
                continue
            if kind == REPLY and self.edit_reply:
                response = ExecuteServiceResponse.FromString(payload)
                if (data := self.edit_reply(response.response_data)) is None:
                    continue
                response.response_data = data
                payload = response.SerializeToString()
            wire = sink.encode(kind, payload)
            sink.writer.write(self.edit_wire(wire) if kind == REPLY and self.edit_wire else wire)
