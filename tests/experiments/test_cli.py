import os
import subprocess
import sys


def test_a_minus_sign_outlives_a_code_page_that_lacks_it(tmp_path):
    script = (
        "import experiments.cli.main as cli; cli.app = lambda **_: print('\\u22120.57 \\u03c4'); "
        "cli.main()"
    )
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, timeout=60)
    assert printed.strip() == b"-0.57 ?"
