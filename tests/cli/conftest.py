import shlex

import pytest

from maxdet.cli.main import main


@pytest.fixture
def command(here, capsys):
    """Runs a line, and gives its status, its standard output and its standard error."""

    def running(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return running
