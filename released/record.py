"""Records a release in `released/records/COMMIT`: files that it wrote, and the names that it has.

Run it once for each release, on a clean checkout of that commit:

    cargo xtask test
    cargo build --release --workspace --exclude sqppg-python
    target/venv/bin/python released/record.py

The tests named `released` read every record. A record is never edited or made again, since
only the release itself can say what it wrote.
"""

import inspect
import json
import os
import pickle
import platform
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sqppg

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ROOT / "target" / "release"

# A model of each kind, and one that has neither names nor means: its fit, and the tables to score.
MODELS = {
    "spca": ("spca left.csv --weight 0.2", "left.csv"),
    "mcca": ("mcca left.csv right.csv -k 2 --weight 0.1", "left.csv right.csv"),
    "covariance": ("spca matrix.csv --covariance --weight 0.2", "left.csv"),
}

# Between them they print every key of every command.
COMMANDS = [
    "spca left.csv",
    "spca left.csv --path",
    "spca left.csv --weight 0.2 --starts 2",
    "spca matrix.csv --covariance --nonzeros 2 --exact",
    "mcca left.csv right.csv",
    "mcca left.csv right.csv --path --folds 0",
    "mcca left.csv right.csv --weight 0.1 --starts 2",
    "mcca matrix.csv --covariance --sizes 3,3 --weight 0.1",
    "modes --points 16 -k 2 --weight 0.1",
    "modes --operator matrix.csv -k 2 --weight 0.1 --starts 2",
    "qcco circle.npz --weight 0.5",
    "qcco circle.npz --weight 0.5 --starts 2",
    "transform spca/model.json left.csv",
    "transform mcca right.csv --view 2",
]

# Between them they store every family, method, protocol and retraction, and a run cut short.
REPRODUCTIONS = [
    "--family cm --max-n 128 --starts 1 --method manpg,manpg-ada,lsq-i,lsq-ii,sqp-pg,accelerated",
    "--family qcco,mcca --max-n 100 --starts 1 --method manpg --protocol kkt --retraction fastest",
    "--family spca --max-n 500 --starts 1 --method sqp-pg --time-limit 1e-9",
]

# What the estimators inherit. Its parameters are scikit-learn's to keep.
INHERITED = ["fit_transform", "get_feature_names_out", "get_params", "set_output", "set_params"]


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def printed(line: str) -> Any:
    return json.loads(output(PROGRAMS / "sqppg", *line.split(), "--json"))


def write(name: str, entries: dict[str, Any]) -> None:
    """Writes a JSON object with an entry on each line."""
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, default=np.ndarray.tolist)}"
        for key, value in entries.items()
    )
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_inputs() -> list[pd.DataFrame]:
    """Writes the commands' inputs, and returns two views of some of the wines."""
    wine = pd.read_csv(ROOT / "docs" / "examples" / "wine.csv").iloc[::12]
    left, right = wine.iloc[:, :6], wine.iloc[:, 6:13]
    left.to_csv("left.csv", index=False)
    right.to_csv("right.csv", index=False)
    np.savetxt("matrix.csv", left.corr(), fmt="%.4f", delimiter=",")
    np.savez_compressed("circle.npz", H=np.diag([1.0, 3.0]), A=[2 * np.eye(2)], b=[[0, 0]], c=[-4])
    return [pd.read_csv("left.csv"), pd.read_csv("right.csv")]


def record_models() -> None:
    scores = {}
    for name, (fit, tables) in MODELS.items():
        with tempfile.TemporaryDirectory() as folder:
            printed(f"{fit} --out {folder}/fit")
            Path(name).mkdir()
            shutil.copy(f"{folder}/fit/model.json", name)
        line = f"transform {name}/model.json {tables}"
        scores[line] = printed(line)
    write("scores.json", scores)


def types(value: Any, pointer: str = "") -> Iterator[tuple[str, str]]:
    """The type at each JSON pointer. A list's first entry stands for the others."""
    names = {bool: "boolean", int: "integer", float: "number", str: "string", list: "array"}
    yield pointer, "null" if value is None else names.get(type(value), "object")
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from types(entry, f"{pointer}/{key}")
    # Whether a run has any notes depends on the solver's path.
    elif isinstance(value, list) and value and pointer != "/notes":
        yield from types(value[0], f"{pointer}/0")


def record_journal() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for line in REPRODUCTIONS:
            output(PROGRAMS / "sqppg-benches", "reproduce", *line.split(), "--out", folder)
        shutil.copy(f"{folder}/runs.jsonl", ".")
    Path("reproductions.txt").write_text("\n".join(REPRODUCTIONS) + "\n")


def fitted_attributes(estimator: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(estimator).items() if name.endswith("_")}


def record_pickles(views: list[pd.DataFrame]) -> None:
    """Writes each pickle beside a JSON file of what it held."""
    pca = sqppg.SparsePCA(2, alpha=0.2)
    mcca = sqppg.SparseMCCA(2, alpha=0.1, cv=3)
    for estimator, data in [(pca, views[0]), (mcca, views)]:
        name = type(estimator).__name__
        Path(f"{name}.pickle").write_bytes(pickle.dumps(estimator.fit(data)))
        held = {"parameters": estimator.get_params(), "attributes": fitted_attributes(estimator)}
        write(f"{name}.json", {**held, "scores": estimator.transform(data)})

    # `test_released.py` states the same problem, to finish this solve.
    a = np.array([3.5, -4.5, 0.2])
    result = sqppg.minimize(
        lambda x: (0.5 * (x - a) @ (x - a), x - a),
        np.ones(3),
        jac=True,
        h=sqppg.L1(0.5),
        constraints={"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x},
        options={"maxiter": 2},
    )
    Path("Result.pickle").write_bytes(pickle.dumps(result))
    write("Result.json", result)
    Path("Status.pickle").write_bytes(pickle.dumps({s.name: s for s in sqppg.Status}))
    write("Status.json", {s.name: [s.value, int(s)] for s in sqppg.Status})


def parameters(function: Any) -> list[str]:
    """Such as `["x", "step=1.0", "*", "h=None"]`."""
    listed: list[str] = []
    for p in inspect.signature(function).parameters.values():
        if p.kind is p.KEYWORD_ONLY and "*" not in listed:
            listed.append("*")
        listed.append(p.name if p.default is p.empty else f"{p.name}={p.default!r}")
    return listed


def python_names() -> Iterator[tuple[str, list[str] | None]]:
    """Each public name, with its parameters if they are the package's own."""
    for name in sqppg.__all__:
        item = getattr(sqppg, name)
        ours = getattr(item, "__module__", "").startswith("sqppg.")
        called = ours and name not in ("Regularizer", "Result", "Status")
        yield name, parameters(item) if called else None
        if not (ours and inspect.isclass(item)) or name == "Status":
            continue
        classes = [base for base in item.__mro__ if base.__module__.startswith("sqppg.")]
        for member in sorted({member for base in classes for member in vars(base)}):
            value = getattr(item, member)
            if inspect.isfunction(value) and (member == "__call__" or member[0] != "_"):
                yield f"{name}.{member}", parameters(value)
            elif isinstance(value, property) and member[0] != "_":
                yield f"{name}.{member}", None
        if hasattr(item, "fit"):
            yield from ((f"{name}.{member}", None) for member in INHERITED)


def main() -> None:
    commit = output("git", "-C", ROOT, "rev-parse", "HEAD").strip()
    if output("git", "-C", ROOT, "status", "--porcelain", "--untracked-files=no"):
        raise SystemExit("the checkout has changes, so the record would not be that of its commit")
    folder = ROOT / "released" / "records" / commit[:7]
    folder.mkdir(parents=True)
    os.chdir(folder)
    libraries = {name: version(name) for name in ("numpy", "scipy", "scikit-learn")}
    release = {"commit": commit, "sqppg": sqppg.__version__, "python": platform.python_version()}
    write("written-by.json", {**release, **libraries})
    views = write_inputs()
    record_models()
    write("keys.json", {line: dict(types(printed(line))) for line in COMMANDS})
    record_journal()
    record_pickles(views)
    write("python-names.json", dict(python_names()))


if __name__ == "__main__":
    main()
