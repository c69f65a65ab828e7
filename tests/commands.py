"""Runs tonebooth and the BIDS validator as a user would."""

import json
import os
import shutil
import subprocess
import sysconfig

import pytest


def program(name):
    return shutil.which(name, path=sysconfig.get_path("scripts"))


def tonebooth(*arguments, status=0, timeout=170, **options):
    """The finished command, which must have exited with `status` and shown no traceback."""
    if "input" not in options:
        options["stdin"] = subprocess.DEVNULL
    done = subprocess.run(
        [program("tonebooth"), *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
        **options,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def validator_issues(bids, severity="error"):
    if os.name == "nt" and not program("bids-validator-deno"):
        pytest.skip("the BIDS validator is not installed; its Deno does not run under Wine")
    done = subprocess.run(
        [program("bids-validator-deno"), str(bids), "--format", "json"],
        capture_output=True,
        encoding="utf-8",
        timeout=170,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
    )
    return [i for i in json.loads(done.stdout)["issues"]["issues"] if i["severity"] == severity]
