import warnings

import jax
import pytest

import jaxprot_inference
import synthetic
from jaxprot_inference._posterior.rounds import Simulator


@pytest.fixture(scope="session")
def tracks():
    return synthetic.as_tracks(synthetic.positions(0)[0])


@pytest.fixture(scope="session")
def result(tracks):
    """One default fit, shared by the tests that only read it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return jaxprot_inference.fit(jax.random.key(0), tracks, progress=False)


@pytest.fixture(scope="session")
def folder(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    result.save(folder)
    return folder


@pytest.fixture
def interrupted(cli, monkeypatch):
    """Run a command, and press Ctrl-C after so many rounds."""

    def command(n_rounds, *arguments):
        run = Simulator.run

        def stopping(simulator, *orders):
            if simulator.n_rounds == n_rounds:
                raise KeyboardInterrupt
            return run(simulator, *orders)

        with monkeypatch.context() as patch:
            patch.setattr(Simulator, "run", stopping)
            assert cli(*arguments).code == 130

    return command
