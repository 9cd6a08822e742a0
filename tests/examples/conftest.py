import subprocess

import pytest

from tests.support.processes import Process


@pytest.fixture
def example(tmp_path, bus_settings):
    """`example(program, script, *arguments)` starts one against the test's broker and prefix."""
    started = []

    def start(program, script, *arguments, url=None, prefix_option=("--prefix",)):
        out, err = (tmp_path / f"example-{len(started)}.{end}" for end in ("out", "err"))
        command = [
            program,
            script,
            url or bus_settings.nodes()[0],
            *prefix_option,
            bus_settings.prefix,
            *arguments,
        ]
        with out.open("wb") as stdout, err.open("wb") as stderr:
            started.append(Process(subprocess.Popen(command, stdout=stdout, stderr=stderr), out, err))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        print(process.stderr)
