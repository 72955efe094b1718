"""`headrace serve`, with a cable that a test can pull, and always listening on loopback.

The cable is out while the file named by the first argument exists. The rest go to the command.
"""

import sys
from pathlib import Path


def main():
    from headrace.cli.main import run
    from headrace.console import server
    from headrace.simulate.port import SimulatedPort

    pulled = Path(sys.argv[1])
    read, write, listen = SimulatedPort.read, SimulatedPort.write, server.listen

    def read_unless_pulled(port, size):
        data = read(port, size)
        return b"" if pulled.exists() else data

    SimulatedPort.read = read_unless_pulled
    SimulatedPort.write = lambda port, data: pulled.exists() or write(port, data)
    server.listen = lambda host, port: listen("127.0.0.1", port)
    sys.exit(run(["serve", "--http-port", "0", *sys.argv[2:]]))


if __name__ == "__main__":
    main()
