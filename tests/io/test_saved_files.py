"""A file as people save it gives the clean result, or a message that names the ambiguity."""

import json
import re
import unicodedata
from datetime import datetime, time, timedelta

import openpyxl
import pandas as pd
import polars as pl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from cta_dist import InputError, read
from tests.io.samples import GEO_TASKS, GEO_WORKERS, TASKS, WORKERS, records


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "separate accents": lambda text: unicodedata.normalize("NFD", text),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "thousands": lambda text: text.replace("1250.5", '"£1,250.50"'),
    "typographic minus": lambda text: text.replace(",-", ",\u2212"),
    "title": lambda text: "sep=,\nPlan for Tuesday, final\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n", 2) + ",,,,\n  \n",
    "header case": header(lambda line: line.upper().replace("_", " ").replace(",", " , ")),
    "extra column": each_line(lambda line: "note," + line),
    "trailing separator": each_line(lambda line: line + ","),
    "quoted": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "reversed": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "day first": lambda text: text.replace("2026-03-24", "24/03/2026"),
    "month first": lambda text: text.replace("2026-03-24", "3/24/2026").replace("15:00", "3:00 PM"),
    "month name": lambda text: text.replace("2026-03-24", "Tue 24 Mar 2026"),
}


@pytest.mark.parametrize("kind", SAVED)
@pytest.mark.parametrize("tables", [(WORKERS, TASKS), (GEO_WORKERS, GEO_TASKS)], ids=["plane", "globe"])
def test_csv(read_files, tables, kind):
    clean, saved = read_files(*tables), read_files(*map(SAVED[kind], tables))
    assert (saved.fingerprint(), saved.clock) == (clean.fingerprint(), clean.clock)
    assert saved.workers.id.tolist() == ["007", "Zoë"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json(read_files, tmp_path, encoding):
    document = {
        "Tasks": records(GEO_TASKS),
        "workers": records(GEO_WORKERS),
        "comment": {"a": ['[\\"[' * 40]},
    }
    path = tmp_path / "day.JSON"
    path.write_text("// Tuesday\r\n" + json.dumps(document, ensure_ascii=False), encoding)
    assert read(path).fingerprint() == read_files(GEO_WORKERS, GEO_TASKS).fingerprint()


def workbook(path, **changes):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["Notes come first"])
    workers, tasks = book.create_sheet("Crew"), book.create_sheet("Tasks")
    for row in [["Tuesday"], [], [None, "Name", "Lat", "Lng", "Range", "Speed"]]:
        workers.append(row)
    workers.append([None, 7, 51.5, -0.12, 15, "25"])
    workers.append([None, "Zoë", 51.53, -0.09, 12, 14.5])
    workers["B4"].number_format = "000"
    tasks.append(GEO_TASKS.partition("\n")[0].split(","))
    at = [datetime(2026, 3, 24) + timedelta(hours=hours) for hours in (7, 11, 13.5, 8, 12, 15)]
    tasks.append(["t1", 51.51, -0.13, *at[:3], time(1, 30), 250.5, 40])
    tasks.append(["Café", 51.52, -0.1, *at[3:], timedelta(hours=4.5), 300, 12.5])
    for cell, value in changes.items():
        tasks[cell] = value
    book.save(path)
    return path


def test_xlsx(read_files, tmp_path):
    clean, saved = read_files(GEO_WORKERS, GEO_TASKS), read(workbook(tmp_path / "day.xlsx"))
    assert (saved.fingerprint(), saved.clock) == (clean.fingerprint(), clean.clock)


def test_an_error_cell_is_not_a_blank(tmp_path):
    with pytest.raises(InputError, match="sheet Tasks, row 3: penalty_rate '#DIV/0!' is not a number"):
        read(workbook(tmp_path / "day.xlsx", I3="#DIV/0!"))


def test_geojson_and_parquet(read_files, tmp_path):
    features = [
        {
            "type": "Feature",
            "id": row.pop("id"),
            "geometry": {"type": "Point", "coordinates": [float(row.pop("lon")), float(row.pop("lat")), 12]},
            "properties": row,
        }
        for row in records(GEO_WORKERS)
    ]
    workers, tasks = tmp_path / "crew.geojson", tmp_path / "jobs[1].parquet"
    workers.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    pl.read_csv(GEO_TASKS.encode()).with_columns(pl.col("deadline").str.to_datetime()).write_parquet(tasks)
    assert (
        read(workers=workers, tasks=tasks).fingerprint() == read_files(GEO_WORKERS, GEO_TASKS).fingerprint()
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda frame: frame,
        lambda frame: frame.lazy(),
        lambda frame: frame.to_dicts(),
        lambda frame: frame.to_dict(as_series=False),
        lambda frame: frame.rows(),
        lambda frame: frame.to_numpy(),
        lambda frame: frame.to_numpy(structured=True),
        lambda frame: pd.DataFrame(frame.to_dicts()).set_index("id"),
    ],
)
def test_python_values(read_files, make):
    workers, tasks = (make(pl.read_csv(text.encode())) for text in (WORKERS, TASKS))
    instance = read(workers=workers, tasks=tasks)
    assert instance.fingerprint() == read_files(WORKERS, TASKS).fingerprint()
    for column in [*instance.workers.columns().values(), *instance.tasks.columns().values()]:
        assert column.flags.c_contiguous and column.flags.writeable


@pytest.mark.parametrize(("name", "encoding"), [("Иван", "cp1251"), ("Łódź", "cp1250"), ("北京", "gbk")])
def test_other_code_pages_need_the_option(read_files, name, encoding):
    workers = WORKERS.replace("Zoë", name).encode(encoding)
    with pytest.raises(InputError, match=r"line 3: .*--encoding"):
        read_files(workers, TASKS)
    instance = read_files(workers, TASKS, encoding=encoding)
    assert (instance.workers.id[1], instance.tasks.id[1]) == (name, "Café")


def test_an_unclear_number_needs_the_option(read_files):
    tasks = TASKS.replace("1250.5", '"1,234"')
    with pytest.raises(InputError, match=r"row 2: max_reward '1,234'.*--decimal"):
        read_files(WORKERS, tasks)
    assert read_files(WORKERS, tasks, decimal="point").tasks.max_reward[0] == 1234
    assert read_files(WORKERS, tasks, decimal=",").tasks.max_reward[0] == 1.234
    assert read_files(WORKERS, tasks.replace(",20,", ",20.5,")).tasks.max_reward[0] == 1234
    with pytest.raises(InputError, match=re.escape("'1.234' may have")):
        read_files(WORKERS, SAVED["decimal commas"](TASKS).replace("1250,5", "1.234"))


def test_a_totals_row_is_left_out_but_a_task_named_total_is_not(read_files):
    assert len(read_files(WORKERS, TASKS + "Total,,,,,,4.5,1270.5,\n").tasks) == 2
    assert len(read_files(WORKERS, TASKS + "Total,7,7,0,1,2,1,9,0\n").tasks) == 3


def test_a_damaged_parquet_file(tmp_path):
    path = tmp_path / "tasks.parquet"
    pl.read_csv(TASKS.encode()).write_parquet(path)
    path.write_bytes(b"PAR1" + b"\xff" * 200 + path.read_bytes()[204:])
    with pytest.raises(InputError, match="not a readable Parquet file"):
        read(workers=records(WORKERS), tasks=path)


def test_a_row_of_units_is_applied(read_files):
    workers = read_files(GEO_WORKERS.replace("speed\n", "speed\n,°,°,m,km/h\n"), GEO_TASKS).workers
    assert (workers.radius.tolist(), workers.speed.tolist()) == ([0.015, 0.012], [25, 14.5])


@pytest.mark.parametrize(
    ("name", "text"),
    [("w.jsonl", '{"x": 1, "y": 2, "skills": [1, 2]}'), ("w.json", '{"n": 1, "data": [{"x": 1, "y": 2}]}')],
)
def test_a_json_table_of_one_record(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert read(workers=tmp_path / name, tasks=records(TASKS)).workers.y.tolist() == [2]


def test_an_unquoted_comma_does_not_move_cells_along(read_files):
    with pytest.raises(InputError, match="row 3: 7 fields, but the header has 6"):
        read_files("id,x,y,radius,speed,note\na,1,1,4,5,\nb,1,5,1,4,5,\nc,1,1,4,5,\n", TASKS)
    with pytest.raises(InputError, match=r"(?s)row 2: 6 fields.*row 3: 4 fields"):
        read_files("id,x,y,radius,speed\na,1,5,1,4,5\nb,1,1,4\n", TASKS)
