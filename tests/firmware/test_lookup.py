"""A meter whose address has changed is found over mDNS, in a network of its own."""

import asyncio
import sys

from zeroconf import ServiceInfo
from zeroconf.asyncio import AsyncZeroconf

from custom_components.loadprint.sources.esphome import Address
from scripts.harness import Network

from .host import MAC, ROOT, Firmware, run
from .listener import listening
from .numbered import numbered_wav

PORT = 6053


async def find_the_meter():
    service = "_esphomelib._tcp.local."
    async with AsyncZeroconf(["127.0.0.1"]) as meter, AsyncZeroconf(["127.0.0.1"]) as client:
        await meter.async_register_service(
            ServiceInfo(
                service, f"meter.{service}", PORT, server="meter.local.", parsed_addresses=["127.0.0.1"]
            )
        )
        stale = Address("127.0.0.2", PORT)
        async with listening(
            locate=lambda: stale, mac=MAC, name="meter", zeroconf=client.zeroconf
        ) as listener:
            await listener.receive(0.2)
            print(listener["last_error"], listener.availability)


def test_a_meter_that_stays_away_is_looked_up_by_name(tmp_path):
    with Network() as network, Firmware(numbered_wav(tmp_path / "a.wav"), port=PORT, prefix=network.prefix):
        output = run(*network.prefix, sys.executable, "-m", __name__, cwd=ROOT)
    assert output.splitlines()[-1] == "SocketAPIError [True]"


if __name__ == "__main__":
    asyncio.run(find_the_meter())
