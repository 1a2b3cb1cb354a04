"""What the tests of whole processes share."""

COMMAND = ["sweep", "--vary", "alpha=1,30", "--cells", "5000", "--duration", "3"]


def finish(process):
    errors = process.communicate(timeout=240)[1]
    assert process.returncode == 0, errors
    return errors
