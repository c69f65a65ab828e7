import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.reading.tables import read_table
from stimuli_gen.refusal import Refusal


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path)

    return read


@given(
    values=st.lists(st.tuples(*[st.integers(-99999, 99999)] * 2), min_size=2, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Booth 2"]], [["Booth 2", "", ""], []], [["Saved", "today"]]]),
    gap=st.sampled_from([[], [[]], [["", "", ""]]]),
)
def test_any_way_of_saving_gives_the_same_table(
    read, values, delimiter, mark, encoding, newline, title, gap
):
    names = [f"café {n}" for n in range(len(values))]
    rows = [
        [name, *(f"{v / 100:.2f}".replace(".", mark) for v in row)]
        for name, row in zip(names, values, strict=True)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(
        [*title, ["Item", " Left Ear", "RIGHT_EAR "], rows[0], *gap, *rows[1:], *gap]
    )
    table = read(text.getvalue().encode(encoding))
    numbers = table.numbers([table.column("left_ear"), table.column("right ear")])
    assert list(table.cells[table.column("item")]) == names
    assert np.array_equal(numbers, np.array(values) / 100)
    assert numbers.index[1] == len(title) + len(gap) + 3


@given(st.one_of(st.binary(max_size=80), st.text('ab1.,;"\t \n\r', max_size=60)))
def test_any_bytes_are_read_or_refused(read, content):
    try:
        table = read(content)
        assert table.numbers(table.columns).shape == table.cells.shape
    except Refusal as refusal:
        message = str(refusal)
        assert "t.csv" in message


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,,1,2\nb,3,,4\nc,5,6,\n",
        "Wins\n;a;b;c\na;-;1;2\nb;3;-;4\nc;5;6\n",
        "item,a,,b,c\na,,,1,2\nb,3,,,4\nc,5,,6,\n",
        '"a" "b" "c"\n"a" NA 1 2\n"b" 3 NA 4\n"c" 5 6 NA\n',
        "sep=;\n;item;a;b;c;\n;a;;1;2;\n;b;3;;4;\n;c;5;6;;\n",
    ],
)
def test_a_matrix_keeps_its_blank_diagonal(read, text):
    table = read(text)
    assert list(table.cells.iloc[:, 0]) == ["a", "b", "c"]
    expected = [[np.nan, 1, 2], [3, np.nan, 4], [5, 6, np.nan]]
    assert np.array_equal(table.numbers(table.columns[1:]), expected, equal_nan=True)


def test_a_workbook_is_read_wherever_its_table_starts(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [["Readings"], [], [None, "Hz", "dB"], [None, 125, 71.125], [None, 250, 70]]:
        book.active.append(row)
    book.create_sheet("Notes")["A1"] = "none"
    book.save(saved)
    numbers = read(saved.getvalue()).numbers(["Hz", "dB"])
    assert numbers.to_dict("index") == {4: {"Hz": 125, "dB": 71.125}, 5: {"Hz": 250, "dB": 70}}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a;b\nx;0,5\ny;1.234\n", 1234),
        ("a;b\nx;0,5\ny;1,234\n", 1.234),
        ('a,b\nx,0.5\ny,"1,234"\n', 1234),
        ("a;b\nx;0\ny;1 234,5\n", 1234.5),
        ("a,b\nx,0\ny,−1.234\n", -1.234),
    ],
)
def test_other_cells_tell_thousands_from_decimals(read, text, value):
    assert read(text).numbers(["b"]).loc[3, "b"] == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a;b\nx;1\ny;1,234\n", r't.csv:3: "1,234" could have decimals or thousands'),
        ("a,b\nx,1\ny,2\nz,3,5\n", "t.csv:4: the row has a cell outside the table's 2 columns"),
        ("a,b\nx,1\ny,lots\n", 't.csv:3: "lots" is not a number'),
        ('a,b\nx,1\n"y,2\nz,3\n', "t.csv:3: a quote is never closed"),
        ("a,bb\nx,1\n", 'no column is named "b". Did you mean "bb"'),
        ("b,b\n1,2\n", '2 columns are named "b"'),
        (b"PK\x03\x04 cut", "not a whole xlsx"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, content, message):
    with pytest.raises(Refusal, match=message):  # noqa: PT012
        table = read(content)
        table.numbers([table.column("b")])


def test_real_tables_equal_what_pandas_reads(real_data):
    for path in [*real_data.glob("paired/*.csv"), *real_data.glob("formats/psychopy/*.csv")]:
        expected = pd.read_csv(path, dtype=str, keep_default_na=False).filter(regex="^(?!Unnamed)")
        cells = read_table(path).cells
        assert list(cells.columns) == list(expected.columns)
        assert cells.to_numpy().tolist() == expected.map(str.strip).to_numpy().tolist()
