"""Writes the binary fixtures beside this file. Needs numpy and openpyxl."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl

HERE = Path(__file__).parent

cube = np.arange(24.0).reshape(3, 2, 4)
types = ["<f2", ">f2", "<f4", ">f4", "<f8", ">f8", "i1", "<i2", ">i4", "<i8"]
signed = np.array([[1, -2, 3], [4, 5, -6]])
np.savez_compressed(
    HERE / "arrays.npz",
    cube=cube,
    fortran=np.asfortranarray(cube.astype(">i2")),
    scalar=2.5,
    vector=np.array([1, 200, 3], dtype="u1"),
    flags=np.array([True, False]),
    gap=np.array([[1, 2], [np.nan, 4]]),
    complex=np.array([1j]),
)
np.savez(
    HERE / "types.npz",
    **{f"{t} {o}": signed.astype(t, order=o) for t in types for o in "CF"},
)

book = openpyxl.Workbook()
book.active.title = "Notes"
book.active.append(["Measured in spring"])
soil = book.create_sheet("Soil")
soil["B2"] = "Soil survey"
rows = [
    ["plot", "pH", "day", "clay"],
    ["north", 6.5, datetime.date(2024, 3, 1), 21],
    ["south", "7.25", datetime.date(2024, 3, 2), 1 / 3],
]
for i, row in enumerate(rows):
    for j, value in enumerate(row):
        soil.cell(4 + i, 2 + j, value)
book.save(HERE / "soil.xlsx")

far = book.create_sheet("Far")
for row in [["a", "b"], [1, 2], [3, 4]]:
    far.append(row)
far["XFD1048576"] = 5
book.save(HERE / "two_tables.xlsx")
