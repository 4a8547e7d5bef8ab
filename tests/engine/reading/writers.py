"""One table in every format, and in the forms in which people save it."""

import bz2
import csv
import gzip
import io
import json
import tempfile
from pathlib import Path

import pandas as pd
import pyreadstat
import rdata


def saved(write):
    with tempfile.TemporaryDirectory() as folder:
        write(str(path := Path(folder, "file")))
        return path.read_bytes()


def workbook(sheets, **settings):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, **settings)
    return buffer.getvalue()


def dataset_json(table, lines=False):
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    columns = [{"itemOID": name, "name": name, "label": "", "dataType": "string"} for name in table]
    head = {"datasetJSONVersion": "1.1.0", "records": len(rows), "name": "T", "columns": columns}
    return "\n".join(map(json.dumps, [head, *rows] if lines else [{**head, "rows": rows}])).encode()


def coded(write):
    """Text as numbers with value labels."""

    def writer(table):
        labels, table = {}, table.copy()
        for name in ("arm", "sex", "died"):
            levels = sorted(table[name].dropna().unique(), reverse=True)
            labels[name] = dict(enumerate(levels, 1))
            table[name] = table[name].map({text: code for code, text in labels[name].items()})
        return saved(lambda path: write(table, path, variable_value_labels=labels))

    return writer


def for_r(table):
    return table.astype({name: "string[python]" for name in table if table[name].dtype == "str"})


FORMATS = {
    "csv": lambda t: text(t).encode(),
    "csv.gz": lambda t: gzip.compress(text(t).encode()),
    "csv.bz2": lambda t: bz2.compress(text(t).encode()),
    "xlsx": lambda t: workbook({"About": pd.DataFrame({"Notes": ["None"]}), "Data": t}, startrow=2),
    "v5.xpt": lambda t: saved(lambda path: pyreadstat.write_xport(t, path, file_format_version=5)),
    "v8.xpt": lambda t: saved(lambda path: pyreadstat.write_xport(t, path, file_format_version=8)),
    "dta": coded(pyreadstat.write_dta),
    "sav": coded(pyreadstat.write_sav),
    "zsav": lambda t: saved(lambda path: pyreadstat.write_sav(t, path, compress=True)),
    "rds": lambda t: saved(lambda path: rdata.write_rds(path, for_r(t))),
    "rda": lambda t: saved(
        lambda path: rdata.write_rda(path, {"t": for_r(t), "n": 3}, compression="xz")
    ),
    "parquet": lambda t: t.to_parquet(),
    "json": dataset_json,
    "ndjson": lambda t: dataset_json(t, lines=True),
}


def text(table, **settings):
    return table.to_csv(index=False, lineterminator="\n", **settings)


def grouped(table, thousands, decimal):
    def spell(number):
        return f"{number:,}".replace(",", "_").replace(".", decimal).replace("_", thousands)

    return table.assign(income=table["income"].map(spell))


def respelled(table, column, change):
    """Every fifth value."""
    return table.assign(**{column: table[column].mask(table.index % 5 == 0, change(table[column]))})


def as_r_writes(table):
    cells = table.astype(object).where(table.notna(), "?")
    return cells.to_csv(quoting=csv.QUOTE_NONNUMERIC, index=False).replace('"?"', "NA")


FORMS = {
    "byte-order mark": lambda t: text(t).encode("utf-8-sig"),
    "utf-16": lambda t: text(t, sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda t: text(t).encode("utf-16-be"),
    "windows": lambda t: text(t).replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda t: text(t).replace("\n", "\r"),
    "bars": lambda t: text(t, sep="|"),
    "spaces": lambda t: text(t, sep=" ", na_rep=".").replace(" ", "   "),
    "row names": lambda t: t.to_csv(sep=" ", na_rep=".", index_label=False),
    "decimal comma": lambda t: text(t, sep=";", decimal=","),
    "quoted decimal comma": lambda t: text(t, decimal=","),
    "thousands": lambda t: text(grouped(t, ",", ".")),
    "german thousands": lambda t: text(grouped(t, ".", ","), sep=";", decimal=","),
    "french thousands": lambda t: text(grouped(t, "\u202f", ","), sep=";", decimal=","),
    "stated separator": lambda t: "sep=;\n" + text(t, sep=";"),
    "titles": lambda t: "Study 12, final data\nExported 2024-01-05,,,,\n\n" + text(t),
    "labels below the header": lambda t: text(t).replace(
        "\n", "\n" + ",".join(f"({n[:2]})" for n in t) + "\n", 1
    ),
    "repeated header": lambda t: text(t[:50]) + text(t[50:]),
    "a ruled line": lambda t: text(t).replace("\n", "\n,,--,-,,,--\n", 1),
    "full-width digits": lambda t: text(t).replace("7", "７"),
    "empty rows": lambda t: text(t).replace("\n", "\n\n,,,\n"),
    "empty columns": lambda t: "".join(f",{line},,\n" for line in text(t).splitlines()),
    "footnotes": lambda t: text(t) + "\n* Weight in kg, at screening\nSource: site files\n",
    "a total": lambda t: text(t) + "Total" + ",1" * (len(t.columns) - 1),
    "repeated column": lambda t: text(pd.concat([t, t["age"]], axis=1)),
    "padded": lambda t: text(t).replace(",", " , "),
    "capitals": lambda t: text(respelled(t, "arm", lambda column: column.str.upper())),
    "a full stop": lambda t: text(respelled(t, "arm", lambda column: column + ".")),
    "Y and N": lambda t: text(t.assign(died=t["died"].str[0].str.upper())),
    "Y among yes": lambda t: text(respelled(t, "died", lambda column: column.str[0].str.upper())),
    "dots": lambda t: text(t, na_rep="."),
    "special missing values": lambda t: text(t, na_rep=".A"),
    "spreadsheet errors": lambda t: text(t, na_rep="#N/A"),
    "NA as R writes it": as_r_writes,
    "everything quoted": lambda t: text(t, quoting=csv.QUOTE_ALL),
}
