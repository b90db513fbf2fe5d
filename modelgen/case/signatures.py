"""Formats by the bytes that they begin with, so that one which is not read is refused by name."""

import re

from modelgen.case.text import MARKS, decode

WORKBOOK, NETCDF = "a workbook", "a netCDF or HDF5 file"
SIGNATURES = {
    WORKBOOK: rb"\xd0\xcf\x11\xe0|PK\x03\x04.*?(xl/|opendocument\.spreadsheet)",
    NETCDF: rb"CDF[\x01\x02\x05]|\x89HDF",
    "a zip archive": rb"PK[\x03\x05]",
    "a gzip archive": rb"\x1f\x8b",
    "a compressed archive": rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
    "a TIFF or GeoTIFF image": rb"II[*+]\0|MM\0[*+]",
    "a PNG image": rb"\x89PNG",
    "a JPEG image": rb"\xff\xd8\xff",
    "a PDF document": rb"%PDF-",
    "a Parquet file": rb"PAR1[\0-\x1f]",
    "an Arrow or Feather file": rb"ARROW1",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "an SQLite database or a GeoPackage": rb"SQLite format",
    "a shapefile": rb"\0\0\x27\x0a",
    "a GRIB file": rb"GRIB...[\x01\x02]",
    "an HDF4 file": rb"\x0e\x03\x13\x01",
    "a TDMS file": rb"TDSm",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a Surfer grid": rb"DS(AA\s|[BR]B)",
    "a GRASS raster": rb"north: *[-\d]",
    "a LAS well log": rb"(\xef\xbb\xbf)?\s*(#[^\n]*\n\s*)*~[Vv]",
    "a Campbell TOB file": rb'"TOB\d"',
    "an XML or HTML document": rb"(\xef\xbb\xbf)?\s*<(\?xml|(?i:!doctype|html))",
    "a JSON document": rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])',
}


def format_of(data: bytes) -> str | None:
    """What a file is, with an article. None if it may be plain text."""
    for name, pattern in SIGNATURES.items():
        if re.match(pattern, data, re.DOTALL):
            return name
    is_marked = data.startswith(tuple(mark for mark, _ in MARKS))
    controls = re.findall("[\0-\x08\x0e-\x19]", "" if is_marked else decode(data[:1024]))
    return "a binary file" if len(controls) > 20 else None


def plain_text(data: bytes) -> str:
    """Raises ValueError, which names the format, if the file is not text."""
    if name := format_of(data):
        remedy = "unpack it, or save the sheet" if "archive" in name else "save its values"
        raise ValueError(f"it is {name}, which is not read here; {remedy} as CSV")
    return decode(data)
