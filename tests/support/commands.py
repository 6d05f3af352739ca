import json
import subprocess
import sys
import time

EEGSCREEN = [sys.executable, "-m", "eegscreen"]


def run(*arguments, status=0, stdin="", command=EEGSCREEN, timeout=600, **options):
    done = subprocess.run(
        [*command, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr + done.stdout
    return done


def objects(*arguments, **options):
    return [json.loads(line) for line in run(*arguments, "--json", **options).stdout.splitlines()]


def refusal(*arguments, **options):
    """The one line with which a command refuses bad input."""
    (line,) = run(*arguments, status=2, timeout=60, **options).stderr.splitlines()
    return line


def wait_for(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value
