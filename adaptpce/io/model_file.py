"""model.h5. docs/results.md gives its layout."""

import json
from pathlib import Path

from adaptpce.common.arrays import Array
from adaptpce.common.errors import InputError
from adaptpce.expansions.adapted import Adapted
from adaptpce.expansions.base import Tree
from adaptpce.expansions.blend import load_expansion
from adaptpce.inputs.germ import Germ
from adaptpce.inputs.law import InputLaw
from adaptpce.inputs.marginals import marginal
from adaptpce.io.tree import group_name, open_hdf5, read_tree, tree_bytes
from adaptpce.model.fitted import FittedOutput, Model
from adaptpce.model.record import FitRecord
from adaptpce.model.results import FORMAT_VERSION, Answers, Density, Results

MODEL = "model.h5"
KIND = "adaptpce model"


def model_bytes(results: Results) -> bytes:
    model = results.model
    law = model.law
    description = {
        "inputs": law.described(),
        "columns": model.columns,
        "outputs": [output.name for output in model.outputs],
        "warnings": model.warnings,
        "failures": model.failures,
        "joint": results.joint,
    }
    tree = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "config": _json(model.config),
        "description": _json(description),
        "runs": {"x": model.x, "table_rows": model.numbers + 1},
        "outputs": {group_name(o.name): output_tree(o, results.answers[o.name], model.x) for o in model.outputs},
    }
    return tree_bytes(tree | ({} if law.independent else {"correlation": law.correlation}))


def locate(path: Path) -> Path:
    """The model file, from its own path or its results directory's."""
    file = path / MODEL if path.is_dir() else path
    if not file.exists():
        raise InputError(
            f"{file}: no such file. Give the results directory of a finished `adaptpce fit`, or its {MODEL}."
        )
    return file


def read_results(path: Path) -> Results:
    file = locate(path)
    try:
        with open_hdf5(file) as root:
            version = root.attrs.get("format_version")
            if version is None or (int(version) <= FORMAT_VERSION and str(root.attrs.get("kind")) != KIND):
                raise InputError(
                    f"{file}: an HDF5 file, but not an adaptpce model. Give the {MODEL} that `adaptpce fit` wrote."
                )
            if int(version) > FORMAT_VERSION:
                raise InputError(
                    f"{file}: its format_version is {version}, newer than this release's {FORMAT_VERSION}. "
                    "Upgrade adaptpce."
                )
            return _results(read_tree(root))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{file}: not an adaptpce model, or truncated or damaged ({str(error).splitlines()[0]:.120}). "
            "Copy it again, or fit again."
        ) from None


def output_tree(output: FittedOutput, answers: Answers, x: Array) -> Tree:
    def expansion(stage: Adapted, density: Density) -> Tree:
        arrays = {"W": stage.W, "c": stage.c, "multi_indices": stage.multi_indices}
        return arrays | {"Q": stage.Q, "d0": stage.d0, "density": {"x": density.x, "pdf": density.pdf}}

    stages = zip(output.stages, answers.stage_densities, strict=True)
    return expansion(output.adapted, answers.density) | {
        "name": output.name,
        "germ": output.germ.kind,
        "transform": "log" if output.logarithmic else "none",
        "residuals": output.observed - output.at_germ(output.germ(x[output.rows]), output.adapted),
        "rows": output.rows,
        "observed": output.observed,
        "out_of_fold": output.out_of_fold,
        "sample": answers.sample,
        "predictor": output.predictor.save(),
        "stages": {str(stage.d0): expansion(stage, density) for stage, density in stages},
        "fit": _json(output.record.as_json()),
        "answers": _json(answers.record),
    }


def output_from_tree(tree: Tree, law: InputLaw) -> tuple[FittedOutput, Answers]:
    stages = sorted(tree["stages"].values(), key=lambda stage: stage["d0"])
    output = FittedOutput(
        name=tree["name"],
        germ=Germ(law, tree["germ"]),
        logarithmic=tree["transform"] == "log",
        predictor=load_expansion(tree["predictor"]),
        stages=tuple(Adapted(stage["W"], stage["c"], stage["Q"]) for stage in stages),
        d0=len(tree["W"]),
        rows=tree["rows"],
        observed=tree["observed"],
        out_of_fold=tree["out_of_fold"],
        record=FitRecord.from_json(json.loads(tree["fit"])),
    )
    if tree["c"].shape != output.adapted.c.shape:
        raise ValueError("its coefficients do not match its basis")
    densities = tuple(Density(**stage["density"]) for stage in stages)
    return output, Answers(json.loads(tree["answers"]), Density(**tree["density"]), densities, tree["sample"])


def _results(tree: Tree) -> Results:
    described = json.loads(tree["description"])
    inputs = described["inputs"]
    law = InputLaw(tuple(inputs), tuple(marginal(**entry) for entry in inputs.values()), tree.get("correlation"))
    pairs = [output_from_tree(tree["outputs"][group_name(name)], law) for name in described["outputs"]]
    model = Model(
        law=law,
        x=tree["runs"]["x"],
        numbers=tree["runs"]["table_rows"] - 1,
        columns=tuple(described["columns"]),
        outputs=tuple(output for output, _ in pairs),
        config=json.loads(tree["config"]),
        warnings=tuple(described["warnings"]),
        failures=described["failures"],
    )
    return Results(model, {output.name: answers for output, answers in pairs}, described["joint"])


def _json(value: object) -> str:
    return json.dumps(value, allow_nan=False)
