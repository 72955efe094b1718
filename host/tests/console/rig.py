"""`headrace serve`, with a cable that a test can pull, and always listening on loopback.

The cable is out while the file named by the first argument exists. The rest go to the command.
The only board on USB is the one whose port is written in the file `usb` beside it. The fast
simulator runs as fast as it can.
"""

import sys
from pathlib import Path


def unix_firmware():
    from firmware.tests.test_flash import edition

    return edition("console")


def main():
    from headrace.cli.main import run
    from headrace.console import boards, server, state
    from headrace.simulate.port import SimulatedPort

    pulled = Path(sys.argv[1])
    usb = pulled.with_name("usb")
    read, write, listen = SimulatedPort.read, SimulatedPort.write, server.listen

    def read_unless_pulled(port, size):
        data = read(port, size)
        return b"" if pulled.exists() else data

    SimulatedPort.read = read_unless_pulled
    SimulatedPort.write = lambda port, data: pulled.exists() or write(port, data)
    server.listen = lambda host, port: listen("127.0.0.1", port)
    boards._FAST = "sim://?seed=1"
    boards.list_ports.comports = list
    boards.pico_ports = lambda: [usb.read_text()] if usb.exists() else []
    state.pico2_bundle = unix_firmware
    sys.exit(run(["serve", "--http-port", "0", *sys.argv[2:]]))


if __name__ == "__main__":
    main()
