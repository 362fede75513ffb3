"""The command line in the environments that users run it in."""

import os
import subprocess
import sys


def test_a_notebooks_backend_does_not_stop_the_command_line(tmp_path):
    command = [sys.executable, "-m", "gridrcm", "feeders", "rbts-bus2", "--out", tmp_path / "result"]
    subprocess.run(command, env=os.environ | {"MPLBACKEND": "not_installed"}, check=True, capture_output=True)
    assert (tmp_path / "result" / "report.html").is_file()
