"""CSV and text files as people save them."""

import pytest

from delaysynth import InputError
from delaysynth.inputs.system import read_system

EXPECTED = [[0, 1.5], [-2, -0.001]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(key, **texts):
        entry = {"A": [[0, 1], [2, 3]], "B": [0, 1]}
        for name, text in texts.items():
            entry[name] = f"{name}.csv"
            (tmp_path / entry[name]).write_bytes(text.encode() if isinstance(text, str) else text)
        return getattr(read_system(entry, tmp_path, "mine").plant, key).tolist()

    return write_and_read


@pytest.mark.parametrize("key", "ABC")
@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n-2,-1e-3",
        "\ufeff0, 1.5\r\n\r\n\u22122, \u22120.001\r\n,\r\n",
        "0;1,5\r-2;-1,0E-03\r",
        "sep=;\n0;1,5;\n-2;-0,001;\n",
        '"0","1,5"\n"-2","-0,001"\n',
        "0\t1,5\n-2\t-0,001\n".encode("utf-16"),
        "   0.0e+00   1.5e+00\n  -2.0e+00  -1.0e-03\n",
        "0 1,5\n-2 -0,001\n",
        "Matrix for Müller's rig; 2 states\n\n0,1.5\n-2,-0.001\n".encode("cp1252"),
        "State matrix,\nx1,x2\n-,m/s\n0,1.5\n-2,-0.001\n",
        "# saved by NumPy\n0 1.5 # first\n% or MATLAB\n-2 -0.001\n",
        ",0,1\n0,0.0,1.5\n1,-2.0,-0.001\n",
        ";x1;x2\ndx1;0;1,5\ndx2;-2;-0,001\n",
        ",,\n,0,1.5\n,-2,-0.001\n",
        "A =\n\n    0    1.5000\n   -2   -0.0010\n",
        "A = [0 1.5;\n -2 -.001];\n",
        "0 1.5; -2 -.001",
    ],
)
def test_every_dialect_gives_the_same_matrix(read, key, text):
    assert read(key, **{key: text}) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1.5\n-2", "line 1 has 2 entries and line 2 has 1; is the file cut off"),
        ("O,1.5\n-2,3", "line 1, column 1: 'O' is not a number"),
        ("NaN,NaN\n-2,3", "line 1, column 1: 'NaN' is not a finite"),
        ("#DIV/0!,1\n-2,3", "line 1, column 1: '#DIV/0!'"),
        ("(1),1,2\n(2),3,4", r"line 1, column 1: '\(1\)'"),
        ("1+2i,1\n-2,3", "complex"),
        ("0,1\n,3", "line 2, column 1: the number is missing"),
        ("0,1\n2,3\nend of data", "line 3"),
        ("1.0e+03 *\n0 1\n2 3", "line 1"),
        ('0,1\n2,"3', "cut off"),
        ("1.234;1,5\n2;3", "one decimal mark"),
        ("1.234,5;1\n2;3", "thousands"),
        ("1 234,5;1\n2;3", "thousands"),
        ('"1,234",1\n2,3', "ambiguous"),
        ("0,1\n1.0,0.0\n", "line 1 is ambiguous.*pandas"),
        ("x1,x2\n", "no numbers"),
        ("\n\n", "no numbers"),
    ],
)
def test_bad_table_names_file_field_and_cause(read, text, message):
    with pytest.raises(InputError, match=rf"^mine: C: .*C\.csv: .*{message}"):
        read("C", C=text)


@pytest.mark.parametrize(
    ("key", "texts", "expected"),
    [
        ("B", {"B": "0\n1"}, [[0], [1]]),
        ("B", {"B": "0,1"}, [[0], [1]]),
        ("C", {"C": "1\n0"}, [[1, 0]]),
        ("C", {"C": "1,5"}, [[1, 5]]),
        ("A", {"A": "1,5\n2,5"}, [[1, 5], [2, 5]]),
        ("B", {"B": "1,0\n0,2"}, [[1, 0], [0, 2]]),
        ("B", {"B": "0,05\n1"}, [[0.05], [1]]),
        ("B", {"B": "sep=;\n0,5\n1,5"}, [[0.5], [1.5]]),
        ("B", {"B": "sep=,\n0,5\n1,5"}, [[0, 5], [1, 5]]),
        ("B", {"A": "0;1\n2;3", "B": "0\n1,5"}, [[0], [1.5]]),
        ("B", {"A": "0;1\n2;3", "B": "0,5\n1,5"}, [[0.5], [1.5]]),
        ("B", {"A": "0,1\n2,3", "B": "0,5\n1,5"}, [[0, 5], [1, 5]]),
    ],
)
def test_a_lone_comma_is_read_from_the_evidence(read, key, texts, expected):
    assert read(key, **texts) == expected


@pytest.mark.parametrize(
    "texts", [{"B": "0,5\n1,5"}, {"B": "0,1\n2"}, {"A": "0;1\n2;3", "B": "1,0\n0,1"}]
)
def test_a_lone_comma_without_evidence_is_refused(read, texts):
    with pytest.raises(InputError, match=r"line 1: .*decimal comma.*sep=;"):
        read("B", **texts)


def test_column_numbers_are_told_from_a_row_by_the_shape(read):
    assert read("A", A="0,1\n0.0,1.5\n-2.0,-0.001\n") == EXPECTED
    assert read("A", A="0,1\n-2.0,-3.0\n") == [[0, 1], [-2, -3]]


def test_too_many_entries(read):
    with pytest.raises(InputError, match="limit of 1,000,000 entries"):
        read("A", A="0 " * 1_000_001)
