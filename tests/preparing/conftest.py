import pytest

from adaptpce.config.schema import Config
from adaptpce.preparing.dataset import Dataset
from adaptpce.preparing.problem import prepare


@pytest.fixture(scope="session")
def checked():
    """The problem of inputs a, b, c... and outputs u, v...; the inputs uniform on [-1, 1] unless the config differs."""

    def of(x, u, groups=None, **config):
        u = u.reshape(len(x), -1)
        inputs = [chr(ord("a") + j) if x.shape[1] < 20 else f"x{j}" for j in range(x.shape[1])]
        data = Dataset(x, u, inputs, list("uvw"[: u.shape[1]]), "", groups=groups)
        uniform = {"distributions": {"default": {"type": "uniform", "low": -1, "high": 1}}}
        return prepare(data, Config.model_validate(uniform | config))

    return of
