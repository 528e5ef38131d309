"""Two files, of inputs and of outputs, whose rows stand in different orders."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from adaptpce.common.errors import InputError

RUNS = 16
A = np.random.default_rng(0).permutation(RUNS) / 8 + 0.03125
SHUFFLED = np.random.default_rng(1).permutation(RUNS)
IDS = {
    "run": np.arange(1, RUNS + 1),
    "member": np.arange(RUNS),
    "real_name": [*map(str, range(RUNS - 1)), "base"],
    "folder": [f"case_{k:03}" for k in range(RUNS)],
    "job": 48_000_000 + np.arange(RUNS) ** 2,
}


@pytest.fixture
def read(tmp_path, read_file):
    def run(first, second, rows=SHUFFLED, outputs="y", index=False, **keys):
        pd.DataFrame({"a": A, **first}).to_csv(tmp_path / "in.csv", index=index)
        pd.DataFrame({"y": 2 * A, **second}).iloc[rows].to_csv(tmp_path / "out.csv", index=index)
        return read_file(tmp_path / "in.csv", outputs, outputs_path=str(tmp_path / "out.csv"), **keys)

    return run


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("way", ["plain", "ignored", "listed inputs", "glob"])
def test_rows_are_paired_by_their_ids(read, name, way):
    keys = {"ignored": {"ignore": name}, "listed inputs": {"inputs": "a"}, "glob": {"outputs": "*"}}.get(way, {})
    data = read({name: IDS[name]}, {name: IDS[name]}, **keys)
    assert [name for name in data.inputs if name not in data.tentative] + data.outputs == ["a", "y"]
    assert_array_equal(data.u[:, 0], 2 * A)


@pytest.mark.parametrize("ids", [IDS["run"], IDS["folder"]], ids=["numbers", "words"])
def test_ids_may_have_different_names(read, ids):
    assert_array_equal(read({"run": ids}, {"case_id": ids}).u[:, 0], 2 * A)


def test_an_index_without_a_name_pairs_the_rows(read):
    assert_array_equal(read({}, {}, index=True).u[:, 0], 2 * A)


def test_a_run_without_a_result_has_failed(read):
    data = read({"run": IDS["run"]}, {"run": IDS["run"]}, SHUFFLED[2:])
    assert_array_equal(data.u[:, 0], np.where(np.isin(np.arange(RUNS), SHUFFLED[:2]), np.nan, 2 * A))


def test_an_input_that_both_files_hold_pairs_them_or_shows_their_orders(read):
    assert_array_equal(read({}, {"a": A}).u[:, 0], 2 * A)
    assert_array_equal(read({}, {"a": A.round(3)}, np.arange(RUNS)).u[:, 0], 2 * A)
    with pytest.raises(InputError, match="same values under 'a', in different orders"):
        read({}, {"a": A.round(3)})


@pytest.mark.parametrize(
    ("ids", "message"),
    [([2, *range(2, RUNS + 1)], "the id '2' repeats"), (range(2, RUNS + 2), "none for the ids '17'")],
)
def test_ids_that_do_not_match_are_refused(read, ids, message):
    with pytest.raises(InputError, match=message):
        read({"run": IDS["run"]}, {"run": ids})


@pytest.mark.parametrize(
    ("values", "counts"),
    [
        (SHUFFLED + 1, True),
        (np.arange(RUNS)[::-1] + 1001, True),
        (np.delete(np.arange(RUNS + 2), [3, 9]), True),
        (np.tile([1, 2, 3, 4], 4), False),
        (SHUFFLED**2, False),
    ],
)
def test_a_column_that_counts_the_runs_is_tentative_unless_it_is_named(read, values, counts):
    assert read({"order": values}, {}).tentative == ({"order": "counter"} if counts else {})
    assert read({"order": values}, {}, inputs=["a", "order"]).tentative == {}
