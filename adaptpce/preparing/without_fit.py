"""The inputs' distributions where nothing is fitted: for a first config, and for a design."""

from pathlib import Path

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.common.errors import InputError, quoted
from adaptpce.config.schema import Config, Data
from adaptpce.inputs.inference import infer
from adaptpce.inputs.law import InputLaw
from adaptpce.inputs.marginals import marginal
from adaptpce.preparing.cleaning import usable_rows, varying_columns
from adaptpce.preparing.config_text import starter_config
from adaptpce.preparing.dataset import Dataset, read_dataset
from adaptpce.preparing.declared import assign, correlation_matrix
from adaptpce.preparing.law import input_law, with_declared_labels


def draft_config(data: Data, paths: dict[str, str], warnings: list[str]) -> str:
    """`paths` holds the files' paths as the config is to give them."""
    dataset = read_dataset(data)
    warnings += dataset.notes
    x, columns = _varying(dataset, warnings)
    names = [dataset.inputs[j] for j in columns]
    complete = np.isfinite(dataset.x).all() and np.isfinite(dataset.u).all()
    chosen = {"outputs": dataset.outputs, "inputs": names, "ignore": [], "missing": "error" if complete else "drop"}
    ranges = {name: (column.min(), column.max()) for name, column in zip(names, x.T, strict=True)}
    return starter_config(data.model_copy(update=paths | chosen), dict(zip(names, infer(x), strict=True)), ranges)


def law_to_sample(config: Config, warnings: list[str]) -> InputLaw:
    """Of the inputs that the config's table has, if it is there yet; otherwise of those that the config names."""
    paths = [path for path in (config.data.path, config.data.outputs_path) if path is not None]
    if not (paths and config.data.outputs and all(Path(path).is_file() for path in paths)):
        return _declared_law(config)
    try:
        dataset = read_dataset(config.data, list(config.distributions))
    except InputError:  # such as a table of inputs that awaits its outputs
        return _declared_law(config)
    dataset = with_declared_labels(dataset, config)
    law = input_law(dataset, config, *_varying(dataset, []), warnings)
    if inferred := [name for name, entry in zip(law.names, law.marginals, strict=True) if entry.inferred]:
        warnings.append(f"The distributions of {quoted(inferred)} were inferred from {dataset.source}.")
    if constant := [name for name in dataset.inputs if name not in law.names]:
        warnings.append(f"{quoted(constant)} is constant in {dataset.source}, and is left out of the design.")
    return law


def _varying(dataset: Dataset, warnings: list[str]) -> tuple[Array, list[int]]:
    x = dataset.x[usable_rows(dataset, True, warnings)]
    if len(x) < 2:
        raise InputError(f"{dataset.source}: only {len(x)} usable runs. Add runs.")
    columns = varying_columns(x, dataset.inputs, warnings)
    return x[:, columns], columns


def _declared_law(config: Config) -> InputLaw:
    def is_name(selector: int | str) -> bool:
        return isinstance(selector, str) and not set(selector) & set("*?")

    listed = config.data.inputs
    from_list = listed is not None and all(map(is_name, listed))
    names = [str(name) for name in dict.fromkeys(listed if listed and from_list else config.distributions)]
    if not names or (not from_list and not all(is_name(name) and name != "default" for name in names)):
        raise InputError(
            "without a table, the config must name each input. Give each its own entry under `distributions`, or "
            "list their names under data.inputs."
        )
    declared = assign(config.distributions, names, list(config.distributions))
    if unknown := [name for name in names if name not in declared or not declared[name].parameters]:
        raise InputError(
            f"{quoted(unknown)} has no distribution, and no table to infer one from. Add it under `distributions`."
        )
    marginals = tuple(marginal(declared[name].type, **declared[name].parameters) for name in names)
    return InputLaw(tuple(names), marginals, correlation_matrix(config.correlation, names))
