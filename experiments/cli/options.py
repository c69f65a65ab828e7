"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DATA = Path("data")

ProtocolName = Annotated[
    str, typer.Argument(metavar="PROTOCOL", help="A shipped protocol's name, or a file.")
]
Data = Annotated[Path, typer.Option(metavar="DIR", help="Holds sessions/ and bids/.")]
RigFile = Annotated[Path, typer.Option(metavar="FILE", help="The rig file.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Adds sounds, designs or hooks."),
]
