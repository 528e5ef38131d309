import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from adaptpce.common.errors import InputError

RUNS = 12
X = np.random.default_rng(0).uniform(1, 2, (RUNS, 6))
Y = X.sum(axis=1, keepdims=True)
ALLOYS = np.array([["iron"], ["tin"]] * 6, dtype=object)


def save_73(path, variables):
    """As MATLAB does with -v7.3: the axes reversed, and each cell a data set of its own."""

    def put(group, name, value):
        if isinstance(value, dict):
            for key, inner in value.items():
                put(group.require_group(name), key, inner)
            return None
        if isinstance(value, str):
            kind, value = "char", np.array([list(map(ord, value))], "u2")
        elif value.dtype.hasobject:
            cells = [put(file, f"#refs#/{name}{k}", cell).ref for k, cell in enumerate(value.ravel())]
            kind, value = "cell", np.array(cells, h5py.ref_dtype).reshape(value.shape)
        else:
            kind = "double"
        node = group.create_dataset(name, data=value.T)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)


@pytest.fixture(params=[savemat, lambda *given: savemat(*given, do_compression=True), save_73], ids=["6", "7", "7.3"])
def saved(request, tmp_path):
    def save(**variables):
        request.param(tmp_path / "runs.mat", variables)
        return tmp_path / "runs.mat"

    return save


WORKSPACES = {
    "runs as rows": {"x": X, "y": Y},
    "runs as columns": {"x": X.T, "y": Y.T},
    "one of each": {"x": X.T, "y": Y},
    "a title as long as the runs": {"x": X, "y": Y, "title": "t" * RUNS},
    "bounds": {"x": X, "y": Y, "low": X[:1], "high": X[:1] + 1},
    "a field with the runs as columns": {"x": X, "y": Y, "field": np.ones((20, RUNS))},
    "a struct": {"study": {"x": X, "out": {"y": Y}}},
}


@pytest.mark.parametrize("kind", WORKSPACES)
def test_a_workspace_gives_its_runs(saved, read_file, kind):
    data = read_file(saved(**WORKSPACES[kind]))
    assert_array_equal(data.x, X)
    assert_array_equal(data.u, Y)


def test_matrices_of_one_shape_have_their_runs_as_rows(saved, read_file):
    assert_array_equal(read_file(saved(x=X, y=2 * X, low=X[:1], high=X[:1] + 1)).u, 2 * X)
    assert_array_equal(read_file(saved(x=X[:6], y=Y[:6])).x, X[:6])


def test_a_cell_array_of_words_is_labels(saved, read_file):
    data = read_file(saved(x=X, y=Y, alloy=ALLOYS))
    assert data.labels == {"alloy": ("iron", "tin")}
    assert data.x[:, -1].tolist() == [0, 1] * 6


def test_a_struct_array_has_a_run_in_each_element(tmp_path, read_file):
    runs = np.array([(x, y) for x, y in zip(X, [[], *Y[1:]], strict=True)], [("x", object), ("y", object)])
    savemat(tmp_path / "runs.mat", {"runs": runs})
    data = read_file(tmp_path / "runs.mat")
    assert_array_equal(data.x, X)
    assert_array_equal(data.u, [[np.nan], *Y[1:]])


def test_a_large_matrix_is_read_only_if_it_is_used(tmp_path, read_file, monkeypatch):
    monkeypatch.setattr("adaptpce.tables.formats.matlab.LARGEST_EAGER", 20)
    savemat(tmp_path / "runs.mat", {"x": X, "y": Y, "waves": X * 1j})
    assert_array_equal(read_file(tmp_path / "runs.mat", inputs="x").x, X)
    with pytest.raises(InputError, match="complex"):
        read_file(tmp_path / "runs.mat")


def test_an_object_is_named_with_a_remedy(tmp_path, read_file):
    with h5py.File(tmp_path / "runs.mat", "w") as file:
        file.create_dataset("T", data=np.ones((1, 6), "u4")).attrs["MATLAB_class"] = np.bytes_("table")
    with pytest.raises(InputError, match=r"'/T' \(a MATLAB object.*writetable"):
        read_file(tmp_path / "runs.mat")
