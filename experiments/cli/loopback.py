"""`tonebooth loopback`."""

from typing import Annotated

import typer

from experiments.cli.options import RigFile

app = typer.Typer()


@app.command(rich_help_panel="Run listeners")
def loopback(
    rig: RigFile,
    input_device: Annotated[
        str | None,
        typer.Option("--input", metavar="NAME", help="The card that records, if not the rig's."),
    ] = None,
    input_channel: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Its input, if not the clearest.")
    ] = None,
) -> None:
    """Measure the sound's delay through a cable or microphone, and store it in the rig file."""
    from experiments.lab.loopback import measure_loopback
    from experiments.rig.edit import update_rig
    from experiments.rig.rig import load_rig

    loaded = load_rig(rig)
    typer.echo("Playing quiet sweeps for about 20 s.", err=True)
    found = measure_loopback(loaded, input_device or loaded.audio.device, input_channel)
    delay = f"{found.delay_s * 1e3:.2f} ms"
    update_rig(rig, "audio", {"delay": delay})
    print(
        f"Delay {delay}, jitter {found.jitter_s * 1e3:.2f} ms (SD), "
        f"from {found.count} sweeps on input {found.input_channel}.\n"
        f"The delay is stored in {rig}, and is added to each marker from now on."
    )
