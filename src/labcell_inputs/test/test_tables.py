import io
import zipfile
from datetime import time, timedelta

import openpyxl
import pytest

from labcell_inputs import InputError, Source, read_table
from labcell_inputs.units import TIME

STEPS = [("A", 5400), ("B", 120)]


def read(data, name="a.csv"):
    source = Source(name, data if isinstance(data, bytes) else data.encode())
    table = read_table(source, ["station", "duration"], ["max_wait"])
    return [(row["station"], row.quantity("duration", TIME)) for row in table.rows]


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "station,duration\nA,1.5 h\nB,2 min\n",
        "station;duration\r\nA;1,5 h\r\nB;2 min\r\n",
        "sep=;\nstation;duration;\nA;1,5 h;\n;;\nB;2 min;\n",
        "Station\tDuration (min)\nA\t90\nB\t2\n",
        'My assay, March\n\n DURATION [h] , Station, Notes\n\n1.5, A , "warm, then\nshake"\n00:02:00,B\n',
        "station,duration_min\nA,90\n# a remark\nstation,duration_min\nB,120 s",
    ],
)
def test_tables_as_people_save_them(text):
    assert read(text) == read(text.encode("utf-16")) == STEPS


def test_a_spreadsheet_with_a_title_and_time_cells():
    rows = [
        ["My assay"],
        [],
        [None, "Station", "Duration"],
        [None, "A", time(1, 30)],
        [],
        [None, "B", timedelta(minutes=2)],
    ]
    assert read(workbook([["Read me"]], rows), "a.xlsx") == STEPS
    long = [["station", "duration (h)"], ["A", timedelta(hours=48)], ["B", 1.125]]
    assert read(workbook(long), "a.xlsx") == [("A", 172800), ("B", 4050)]


def zip_bomb():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(40 * 2**20))
    return stream.getvalue()


HEADER = ["station", "duration"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "station,duration\n\nA,1:30\n", 'a:3: duration: "1:30" is ambiguous'),
        (lambda: 'station,duration (s)\nA,"1,000"\n', 'a:2: duration: "1,000" is ambiguous'),
        (lambda: "station,duration\nA,1,5 h\n", 'a:2: "5 h" stands in a column with no header'),
        (lambda: "station,duration,max_wiat\nA,1 s,\n", 'a:1: unknown column "max_wiat". Did you mean "max_wait"?'),
        (lambda: "station,duration,Duration\nA,1 s,2 s\n", 'a:1: duplicate column "duration"'),
        (lambda: "station\nA\n", "a:1: the header lacks duration"),
        (lambda: "A,1 s\n", "a:1: no header found"),
        (lambda: 'station,duration,notes\nA,1 s,"open\nB,2 s,\n', "a:2: a quotation mark"),
        (lambda: "", "a:1: the file is empty"),
        (lambda: workbook([HEADER, ["A", "=1+1"]]), "a:2: a formula has no stored result"),
        (lambda: workbook([HEADER, ["A", "1 s"]], [HEADER, ["B", "1 s"]]), "a:1: several sheets"),
        (lambda: workbook([HEADER])[:300], "a: this is not a whole xlsx"),
        (zip_bomb, "a: it unpacks to over the limit"),
    ],
)
def test_what_could_be_misread_is_refused(make, message):
    with pytest.raises(InputError) as refusal:
        read(make(), "a")
    assert str(refusal.value).startswith(message)


def test_a_point_among_semicolons_is_a_decimal_mark_only_if_the_table_shows_that():
    with pytest.raises(InputError, match=r"ambiguous.*Write 1440 or 1\.44\."):
        read("station;duration (s)\nA;1.440\nB;5\n")
    assert read("station;duration (s)\nA;1.440\nB;0.5\n") == [("A", 1.44), ("B", 0.5)]
    assert read("station,duration (s)\nA,1.440\n") == [("A", 1.44)]
