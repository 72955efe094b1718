"""`python -m hardware` writes the schematic, the parts list and the netlist."""

from pathlib import Path

import click

from hardware import design, schematic
from hardware.bom import parts_list
from headrace_protocol.messages import CARRIER_HZ

HERE = Path(__file__).parent


@click.command()
@click.option("--carrier", type=click.FloatRange(*CARRIER_HZ), default=design.CARRIER_HZ)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path))
def main(carrier: float, out: Path | None) -> None:
    """Write the circuit for transducers of --carrier, in Hz, into the folder --out."""
    if carrier != design.CARRIER_HZ and not out:
        raise click.UsageError("Give --out too: hardware/ holds the circuit for 307 kHz.")
    circuit = design.build(carrier)
    if circuit.rule_violations():
        raise click.ClickException("The electrical rules check failed, as logged above.")
    out = out or HERE
    out.mkdir(parents=True, exist_ok=True)
    (out / "headrace.net").write_bytes(circuit.netlist().encode())
    (out / "bom.csv").write_bytes(parts_list(circuit.components()).encode())
    schematic.draw(circuit, out / "schematic.pdf")


if __name__ == "__main__":
    main()
