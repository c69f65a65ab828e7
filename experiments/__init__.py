"""What touches the world: rig, devices, runner, sessions, BIDS, simulation, console, CLI."""
