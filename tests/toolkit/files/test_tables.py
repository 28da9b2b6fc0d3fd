import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsig.readers.candidates import read_candidates
from lsig.readers.options import ReadOptions
from lsig.readers.table import read_table
from lsig.storage import limits
from lsig_core.files import cell, replacing

NAMES = ["Köln", "b c", "d"]
VALUES = np.array([[1.5, -2.25, 1300.5], [0.125, 5, 6], [7, 8.5, 9], [3, 1e-3, 2]])
FRAME = pd.DataFrame(VALUES, columns=NAMES)
CSV = FRAME.to_csv(index=False)
HEADER, *BODY = CSV.splitlines()


def labelled(title, labels):
    return "\n".join([title + HEADER, *(f"{a},{b}" for a, b in zip(labels, BODY, strict=True))])


SAVED = {
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16 with tabs": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "windows": CSV.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CSV.replace("\n", "\r"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "excel hint": "sep=;\n" + FRAME.to_csv(index=False, sep=";"),
    "thousands": CSV.replace("1300.5", '"1,300.5"'),
    "typeset minus": CSV.replace("-", "−"),
    "blank rows": "\n,,\n" + CSV.replace("\n", "\n\n,,\n"),
    "title": "Run of 3 May\n\n" + CSV,
    "padded title": "Run of 3 May,,\n" + CSV,
    "title with a comma": "Winds, in knots\n" + CSV,
    "footnote": CSV + "\nSource: our own runs\n",
    "trailing commas": CSV.replace("\n", ",\n"),
    "spaces": CSV.replace(",", " , "),
    "savetxt": "# " + CSV,
    "pandas index": FRAME.to_csv(),
    "pandas index twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "r write.csv": labelled('"",', ['"1"', '"2"', '"3"', '"4"']),
    "r write.table": labelled("", ["r1", "r2", "r3", "r4"]),
    "dates": labelled("when,", ["01.02.2020", "02.02.2020", "03.02.2020", "04.02.2020"]),
    "numeric dates": labelled("Date,", [20200101, 20200105, 20200106, 20200109]),
    "remarks": FRAME.assign(remarks=["checked", "", "", "odd"]).to_csv(index=False),
    "counter": labelled("X,", [1, 2, 3, 4]),
}


def read(tmp_path, content, name="table.csv", **options):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, ReadOptions(**options))


def assert_clean(table):
    assert table.names == NAMES
    assert table.values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("form", SAVED)
def test_every_saved_form_gives_the_clean_table(tmp_path, form):
    assert_clean(read(tmp_path, SAVED[form]))


@pytest.mark.parametrize(
    ("form", "said"),
    [("dates", "'when'"), ("windows", "Windows-1252"), ("footnote", "Source"), ("title", "row 3")],
)
def test_what_is_set_aside_or_assumed_is_said(tmp_path, form, said):
    assert said in " ".join(read(tmp_path, SAVED[form]).notes)


@given(
    st.lists(st.floats(-1e30, 1e30), min_size=6, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("|", ".")]),
)
def test_any_numbers_come_back_exactly(tmp_path_factory, numbers, style):
    values = np.reshape([0.5, 0.25, *numbers], (4, 2))
    text = pd.DataFrame(values, columns=["a", "b"]).to_csv(sep=style[0], decimal=style[1])
    assert (
        read(tmp_path_factory.mktemp("t"), text, missing="none").values.tolist() == values.tolist()
    )


def test_numeric_names_stay_as_typed(tmp_path):
    assert read(tmp_path, "0.50,1.0,1.50\n" + "\n".join(BODY)).names == ["0.50", "1.0", "1.50"]


def test_candidates_in_rows(tmp_path):
    text = FRAME.T.assign(lon=1, lat=2)[["lon", "lat", 0, 1, 2, 3]].to_csv(index_label="station")
    assert_clean(read(tmp_path, text, transpose=True))
    assert read(tmp_path, text, transpose=True, ignore=["lon", "d"]).names == NAMES[:2]
    with pytest.raises(ValueError, match="--transpose"):
        read(tmp_path, text)


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Results"])
    book.active.append(["day", *NAMES])
    for row in VALUES:
        book.active.append([datetime.datetime(2020, 1, 1), *row])
    book.create_sheet("empty", 0).append(["Read me"])
    book.save(tmp_path / "a.xlsx")
    assert_clean(read_table(tmp_path / "a.xlsx"))
    book["empty"].append([1, 2])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="'empty', 'Sheet'. Choose one with --sheet"):
        read_table(tmp_path / "a.xlsx")
    assert_clean(read_table(tmp_path / "a.xlsx", ReadOptions(sheet="Sheet")))


def test_numpy_files(tmp_path):
    np.save(tmp_path / "a.npy", VALUES.T)
    assert (read_table(tmp_path / "a.npy", ReadOptions(transpose=True)).values == VALUES).all()
    np.savez_compressed(tmp_path / "a.npz", runs=VALUES, candidates=NAMES)
    assert_clean(read_table(tmp_path / "a.npz"))
    np.savez(tmp_path / "b.npz", first=VALUES, second=VALUES)
    with pytest.raises(ValueError, match="--sheet"):
        read_table(tmp_path / "b.npz")
    np.save(tmp_path / "c.npy", VALUES.astype(object))
    with pytest.raises(ValueError, match="pickled"):
        read_table(tmp_path / "c.npy")


def test_a_table_past_the_limit_is_refused_from_its_header(tmp_path):
    header = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, shape)
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("a.npy", header.getvalue())
    with pytest.raises(ValueError, match=f"past the limit of {limits.MOST_CELLS:,}"):
        read_table(tmp_path / "huge.npz")


@pytest.mark.parametrize(
    ("content", "message", "remedy", "expected"),
    [
        (
            "a,b\n1,2\n3,\n5,6",
            "row 3, column 'b' has no value",
            {"gaps": "drop-simulations"},
            [[1, 2], [5, 6]],
        ),
        (
            "a,b\n1,2\n3,NA",
            "--gaps drop-candidates keeps 1",
            {"gaps": "drop-candidates"},
            [[1], [3]],
        ),
        (
            "a,b,a\n1,2,3\n4,5,6",
            "column 1 and column 3 share the name 'a'",
            {"ignore": ["a"]},
            [[2], [5]],
        ),
        (
            "a,b\n1,2\n3,x\n5,6",
            "row 3, column 'b': 'x'.*--skip-rows 3",
            {"skip_rows": [3]},
            [[1, 2], [5, 6]],
        ),
        ("a,b\n1,2\n<0.1,4", "row 3, column 'a': '<0.1'.*--ignore", {"ignore": ["a"]}, [[2], [4]]),
        (
            "a\tb\n1,234\t2\n3\t4",
            "row 2, column 'a'.*--decimal",
            {"decimal": "."},
            [[1234, 2], [3, 4]],
        ),
        (
            "a;b\n1.234;2\n3;4",
            "row 2, column 'a'.*--decimal",
            {"decimal": "."},
            [[1.234, 2], [3, 4]],
        ),
        (
            "a;b\n1,5;2\n1.234;4",
            "row 3, column 'a'.*--decimal",
            {"decimal": ","},
            [[1.5, 2], [1234, 4]],
        ),
        ("4,3\n5,2\n3,4", "row 1 could be names", {"header_row": 0}, [[4, 3], [5, 2], [3, 4]]),
        ("a,b\n1%,2\n3%,4", "row 2, column 'a': '1%'", {"ignore": ["a"]}, [[2], [4]]),
        ("a,b\n1,2\n3\n5,6", "row 3 has 1 cells", {"skip_rows": [3]}, [[1, 2], [5, 6]]),
        ("a,b\n1,2\n3,4,9\n5,6", "row 3 has 3 cells", {"skip_rows": [3]}, [[1, 2], [5, 6]]),
        ("n,b\nx,2\ny,4\nTotal,6", "row 4.*marks a summary", {"skip_rows": [4]}, [[2], [4]]),
    ],
)
def test_a_doubt_names_its_place_and_its_option_settles_it(
    tmp_path, content, message, remedy, expected
):
    with pytest.raises(ValueError, match=f"table.csv: .*{message}"):
        read(tmp_path, content)
    assert read(tmp_path, content, **remedy).values.tolist() == expected


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.npy", "a.npz"])
@pytest.mark.parametrize(
    "content", [b"", b"a,b\n", b"PK\x03\x04junk", bytes(range(256)), b"x\ny\nz"]
)
def test_junk_gets_a_message(tmp_path, name, content):
    with pytest.raises(ValueError, match=name):
        read(tmp_path, content, name)


def test_the_candidates_table(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text(";Site;Cost;X;Y;sd;owner\n0;b;1,5;-1;2;0,1;us\n1;a;2;3;4;0,2;them\n")
    table = read_candidates(path, ["sd"], notes := [])
    assert (table.names, [*table.costs], [*table.noise["sd"]]) == (["b", "a"], [1.5, 2], [0.1, 0.2])
    assert {name: [*each] for name, each in table.coordinates.items()} == {
        "X": [-1, 3],
        "Y": [2, 4],
    }
    assert "'owner'" in notes[0]
    path.write_text("name,cost\na,1\nb,\n")
    with pytest.raises(ValueError, match="sites.csv: row 3, column 'cost'"):
        read_candidates(path, [], [])


def test_formulas_are_defused_and_numbers_are_not():
    names = ["=1+1", "@a", "-x", "'=b", "-1.5", "a=b"]
    assert list(map(cell, names)) == ["'=1+1", "'@a", "'-x", "''=b", "-1.5", "a=b"]


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    (tmp_path / "result").write_text("old")

    def write():
        with replacing(tmp_path / "result") as partial:
            partial.write_text("ha")
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
