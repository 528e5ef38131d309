"""Links, virtual data sets, filters and limits; NetCDF's conventions in both of its formats."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file

from adaptpce.common.errors import InputError

RUNS = 12
X = np.random.default_rng(0).uniform(1, 2, (RUNS, 3))
Y = 30 + X.sum(axis=1).round(3)


def store(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)
    return path


@pytest.fixture
def virtual(tmp_path):
    """`y` from two files, which hold alternate runs."""

    def write(parts=(0, 1)):
        layout = h5py.VirtualLayout((RUNS,), float)
        for k in parts:
            store(tmp_path / f"part{k}.h5", y=Y[k::2])
            layout[k::2] = h5py.VirtualSource(f"part{k}.h5", "y", (RUNS // 2,))
        with h5py.File(store(tmp_path / "runs.h5", x=X), "a") as file:
            file.create_virtual_dataset("y", layout)
        return tmp_path / "runs.h5"

    return write


def test_a_virtual_data_set_has_the_values_of_its_sources(virtual, read_file):
    assert_array_equal(read_file(virtual()).u[:, 0], Y)


def test_runs_that_no_source_covers_have_failed(virtual, read_file):
    assert_array_equal(read_file(virtual([0])).u[:, 0], np.where(np.arange(RUNS) % 2, np.nan, Y))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "is missing"),
        (lambda path: path.write_text("cut short"), "cannot be opened"),
        (lambda path: store(path, other=Y), "has no data set 'y'"),
        (lambda path: store(path, y=Y[:3]), "too few values"),
    ],
)
def test_a_faulty_source_is_an_error_only_where_it_is_used(virtual, read_file, tmp_path, spoil, message):
    path = virtual()
    spoil(tmp_path / "part1.h5")
    with pytest.raises(InputError, match=f"part1.h5.*{message}"):
        read_file(path)
    assert_array_equal(read_file(path, "x3", ignore="y").u, X[:, 2:])


@pytest.mark.parametrize(
    "links",
    [
        {"results/raw": Y, "y": h5py.SoftLink("/results/raw")},
        {"results/y": Y, "y": h5py.SoftLink("/results/y"), "latest": h5py.SoftLink("/results")},
        {"y": h5py.ExternalLink("other.h5", "/out/y")},
        {"far": h5py.ExternalLink("other.h5", "/out")},
        {"y": Y, "loop/up": h5py.SoftLink("/"), "self": h5py.SoftLink("/self"), "gone": h5py.SoftLink("/none")},
    ],
)
def test_a_linked_data_set_is_read_once(tmp_path, read_file, links):
    store(tmp_path / "other.h5", **{"out/y": Y})
    data = read_file(store(tmp_path / "runs.h5", x=X, **links))
    assert (data.inputs, data.outputs) == (["x1", "x2", "x3"], ["y"])
    assert_array_equal(data.u[:, 0], Y)


def test_a_broken_link_names_its_target(tmp_path, read_file):
    with pytest.raises(InputError, match=r"a link to /y in gone\.h5, which is missing"):
        read_file(store(tmp_path / "runs.h5", x=X, y=h5py.ExternalLink("gone.h5", "/y")))


@pytest.mark.parametrize("shape", [(RUNS, 10**8), (RUNS, RUNS)])
def test_an_array_that_cannot_be_used_is_a_fault_only_if_it_is(tmp_path, read_file, shape):
    with h5py.File(path := store(tmp_path / "runs.h5", x=X, y=Y), "a") as file:
        file.create_dataset("field", shape, "f4", chunks=True)
    for keys in ({"inputs": "/x"}, {"inputs": "x*"}, {"ignore": "field"}):
        assert_array_equal(read_file(path, **keys).x, X)
    with pytest.raises(InputError, match="/field"):
        read_file(path)


def test_unused_arrays_do_not_count_against_the_limit_on_values(tmp_path, read_file, monkeypatch):
    monkeypatch.setattr("adaptpce.common.limits.MAX_TABLE_CELLS", 100)
    assert_array_equal(read_file(store(tmp_path / "runs.h5", a=np.ones((RUNS, 40)), x=X, y=Y), inputs="x*").x, X)


@pytest.mark.parametrize("size", [512, 2**17])
def test_a_user_block_is_passed_over(tmp_path, read_file, size):
    with h5py.File(path := tmp_path / "runs.dat", "w", userblock_size=size) as file:
        file.update(x=X, y=Y)
    with path.open("r+b") as file:
        file.write(b"a,b,y\n1,2,3\n")
    assert_array_equal(read_file(path).x, X)


def test_a_missing_filter_is_named(tmp_path, read_file):
    with h5py.File(path := store(tmp_path / "runs.h5", x=X), "a") as file:
        node = file.create_dataset("y", (RUNS,), float, chunks=(RUNS,), compression=305, allow_unknown_filter=True)
        node.id.write_direct_chunk((0,), b"compressed")
    with pytest.raises(InputError, match=r"filter 305 \(LZO\), which is not installed"):
        read_file(path)


@pytest.mark.parametrize("kind", [h5py.string_dtype(), "S5"])
def test_strings_are_labels_and_leave_positions_alone(tmp_path, read_file, kind):
    words = {"alloy": ["steel", "zinc"] * 6, "name": [f"r{k}" for k in range(RUNS)]}
    path = store(tmp_path / "runs.h5", x=X, y=Y, **{name: np.array(cells, kind) for name, cells in words.items()})
    data = read_file(path, 4)
    assert (data.outputs, data.labels) == (["y"], {"alloy": ("steel", "zinc")})
    assert read_file(path, "*", outputs_path=str(path)).outputs == ["x1", "x2", "x3", "y"]


def test_a_frame_that_pandas_stored_has_its_columns_names(tmp_path, read_file):
    names, values = np.array(["a", "b", "c", "y"], "S"), np.column_stack([X, Y])
    parts = {"axis0": names, "axis1": np.arange(RUNS), "block0_items": names, "block0_values": values}
    with h5py.File(path := tmp_path / "runs.h5", "w") as file:
        file.create_group("df").update(parts)
        file["df"].attrs["pandas_type"] = np.bytes_("frame")
    data = read_file(path)
    assert data.inputs == ["a", "b", "c"]
    assert_array_equal(np.hstack([data.x, data.u]), values)


def netcdf3(path, dimensions, variables):
    with netcdf_file(path, "w") as file:
        for name, length in dimensions.items():
            file.createDimension(name, length)
        for name, (axes, values, attributes) in variables.items():
            variable = file.createVariable(name, values.dtype, axes)
            variable[:] = values
            for key, value in attributes.items():
                setattr(variable, key, value)
    return path


def netcdf4(path, dimensions, variables):
    with h5py.File(path, "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        for name, (_, values, attributes) in variables.items():
            file.create_dataset(name, data=values).attrs.update(attributes)
        for name, length in dimensions.items():
            label = name if name in variables else "This is a netCDF dimension but not a netCDF variable."
            (file[name] if name in variables else file.create_dataset(name, (length,), "f4")).make_scale(label)
        for name in variables.keys() - dimensions.keys():
            for axis, dimension in zip(file[name].dims, variables[name][0], strict=True):
                axis.attach_scale(file[dimension])
    return path


def with_gap(values, mark, kind):
    return np.where(np.arange(RUNS) == 3, mark, values).astype(kind)


PACKED, PACKING = np.rint((Y - 30) * 1000), {"scale_factor": np.float64(0.001), "add_offset": np.float64(30)}
UNSIGNED = {"_Unsigned": "true", "scale_factor": np.float64(1e-4), "add_offset": np.float64(30)}
CODED = {
    "packed": (with_gap(PACKED, -1, "i2"), PACKING | {"_FillValue": np.int16(-1)}),
    "packed, and unwritten": (with_gap(PACKED, -32767, "i2"), PACKING),
    "packed, with a range": (with_gap(PACKED, 9000, "i2"), PACKING | {"valid_range": np.array([0, 8000], "i2")}),
    "unsigned": (with_gap(PACKED * 10, 65535, "u2").view("i2"), UNSIGNED | {"_FillValue": np.int16(-1)}),
    "a fill value": (with_gap(Y, -99, "f8"), {"_FillValue": np.float64(-99)}),
    "a missing value of another type": (with_gap(Y, -99.9, "f4"), {"missing_value": np.float64(-99.9)}),
    "unwritten": (with_gap(Y, 9.969209968386869e36, "f4"), {}),
    "a least value": (with_gap(Y, -5, "f8"), {"valid_min": np.float64(0)}),
}


@pytest.mark.parametrize("write", [netcdf3, netcdf4])
@pytest.mark.parametrize("kind", CODED)
def test_packed_and_missing_values_are_decoded(tmp_path, read_file, write, kind):
    variables = {"x": (("run", "p"), X, {}), "y": (("run",), *CODED[kind])}
    data = read_file(write(tmp_path / "runs.nc", {"run": RUNS, "p": 3}, variables))
    assert data.inputs == ["x1", "x2", "x3"]
    assert_allclose(data.u[:, 0], with_gap(Y, np.nan, float), rtol=1e-7)


@pytest.mark.parametrize("write", [netcdf3, netcdf4])
def test_dimensions_tell_the_runs_from_another_axis_of_their_length(tmp_path, read_file, write):
    field, counter = np.outer(np.arange(1.0, RUNS + 1), Y), np.arange(RUNS, dtype="i4")
    variables = {
        "member": (("member",), counter, {}),
        "t": (("t",), counter / 7, {}),
        "depth": (("t",), Y, {}),
        "x": (("member", "p"), X, {}),
        "alloy": (("member", "letters"), np.array(["iron", "tin"] * 6, "S4").view("S1").reshape(RUNS, 4), {}),
        "y": (("t", "member"), field, {}),
    }
    data = read_file(write(tmp_path / "runs.nc", {"member": RUNS, "t": RUNS, "p": 3, "letters": 4}, variables))
    assert (data.inputs, data.labels) == (["x1", "x2", "x3", "alloy"], {"alloy": ("iron", "tin")})
    assert_array_equal(data.u, field.T)


def test_a_scale_factor_outside_netcdf_is_only_a_remark(tmp_path, read_file):
    with h5py.File(path := store(tmp_path / "runs.h5", x=X, y=Y), "a") as file:
        file["y"].attrs["scale_factor"] = 0.5
    assert_array_equal(read_file(path).u[:, 0], Y)
