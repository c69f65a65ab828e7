"""`tonebooth devices`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command(rich_help_panel="Run listeners")
def devices(
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Look for streams in this rig's lsl.scope.")
    ] = None,
) -> None:
    """List sound cards, keyboards, serial ports, LSL streams and BrainFlow boards."""
    import textwrap

    from experiments.devices.inventory import inventory
    from experiments.rig.rig import load_rig

    for kind, found in inventory(load_rig(rig).lsl.scope if rig else "machine").items():
        print(kind)
        if kind == "BrainFlow boards":
            names = textwrap.wrap(", ".join(name for name, _ in found), 76)
            found = [(line, "") for line in names]
        for name, description in found or [("none found", "")]:
            print(f"  {name}  ({description})" if description else f"  {name}")
