import warnings

import jax
import pytest

import jaxprot_inference
import synthetic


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
