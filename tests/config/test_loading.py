import pytest
import yaml

from adaptpce.common.errors import InputError
from adaptpce.config import yaml_text
from adaptpce.config.loading import load_config


def paths(config, table):
    config.parent.mkdir(exist_ok=True)
    config.write_text(f"data: {{path: '{table}'}}")
    return load_config(config).data.path


def test_a_path_loses_its_detours_but_not_its_meaning(tmp_path):
    assert paths(tmp_path / "configs/a.yaml", "../data/runs.csv") == str(tmp_path / "data/runs.csv")
    (tmp_path / "configs/deep").mkdir()
    (tmp_path / "link").symlink_to("configs/deep")
    assert paths(tmp_path / "link/a.yaml", "../runs.csv") == str(tmp_path.resolve() / "configs/runs.csv")


def test_an_unknown_home_is_named_and_a_file_may_start_with_a_tilde(tmp_path):
    with pytest.raises(InputError, match="~nosuchuser, which is nobody's home"):
        paths(tmp_path / "a.yaml", "~nosuchuser/x")
    assert paths(tmp_path / "a.yaml", "~runs.csv") == str(tmp_path / "~runs.csv")


@pytest.mark.parametrize("text", ["a: [1, 2, 3, 4, 5, 6, 7, 8, 9]", "a: &a [1, 2, 3]\nb: [*a, *a]"])
def test_too_many_values_are_refused_before_the_slow_loader_runs(monkeypatch, text):
    monkeypatch.setattr(yaml_text, "MAX_CONFIG_NODES", 10)
    assert yaml_text.parse_yaml("a: [1, 2, 3, 4, 5, 6, 7, 8]", "c") == {"a": list(range(1, 9))}
    monkeypatch.delattr(yaml, "load")
    with pytest.raises(InputError, match="exceeds the limit of 10 values"):
        yaml_text.parse_yaml(text, "c")
