import pytest

from jaxcq.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run `jaxcq ...` in an empty directory: the exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
