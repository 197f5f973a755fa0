"""What a file is, by its first bytes, and what to do with one that maxdet does not read."""

import re
import zipfile
from enum import Enum
from pathlib import Path

from maxdet.runtime.errors import InputError

HEAD_BYTES = 1024  # enough for every signature


class Format(Enum):
    """The values are as messages name them."""

    TEXT = "text file"
    GCT = "GCT file"
    MATRIX_MARKET = "Matrix Market file"
    JSON = "JSON file"
    R = "R file"
    SPSS = "SPSS file"
    SPSS_PORTABLE = "portable SPSS file"
    STATA = "Stata file"
    SAS = "SAS file"
    SAS_TRANSPORT = "SAS transport file"
    EXCEL = "Excel workbook"
    PARQUET = "Parquet file"
    HDF5 = "HDF5 file"
    NUMPY = ".npy file of numbers"


_BINARY = {
    Format.PARQUET: rb"PAR1(?![ -~]*[\t\r\n,;])",  # but not a header that begins with PAR1
    Format.EXCEL: rb"PK\x03\x04",
    Format.HDF5: rb"\x89HDF",
    Format.NUMPY: rb"\x93NUM",
    # An .rds file has only the versions of its format and of R, which are 2.3.0 or 3.5.0 at least.
    Format.R: rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0"
    rb"|A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n",
    Format.SPSS: rb"\$FL[23]",
    Format.SPSS_PORTABLE: rb".{400,500}SPSSPORT",
    # Before Stata 13: the release, the byte order, a one and a spare byte.
    Format.STATA: rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    Format.SAS: rb"\0{12}\xc2\xea\x81\x60",
    Format.SAS_TRANSPORT: rb"HEADER RECORD\*{7}LIB(RARY|V8)",
}
_TEXTUAL = {
    Format.MATRIX_MARKET: rb"\s*%%MatrixMarket",
    Format.GCT: rb'[\s,;]*"?#1\.[23]"?[\s,;]*[\r\n]',
    Format.JSON: rb'\s*(\{\s*"|\[\s*[\[{]\s*["\d\[-])',
}

_AS_CSV = "save the table as CSV"
_UNPACK = "unpack it, and give the table or the folder inside"
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": ("an old or encrypted Excel file", "save it as .xlsx or CSV"),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", f"{_AS_CSV} with writetable or writematrix"),
    rb"ARROW1\0|FEA1\0": ("a Feather (Arrow) file", "save the table as Parquet"),
    rb"\x80[\x02-\x05]|\([dl]p\d\n|c(copy_reg|numpy[\w.]*|pandas[\w.]*)\n_?\w+\n[pq]": (
        "a Python pickle",
        "loading one can run any code, so save the table as Parquet, .npy or CSV",
    ),
    rb".{8}ENCRYPTED": ("an encrypted SPSS file", "save it without a password"),
    rb"\*\*COMPRESSED\*\*": ("a SAS CPORT file", "save it from SAS as .sas7bdat or CSV"),
    rb"\0{12}\xc2\xea\x81\x63": ("a SAS catalogue of formats", "give the .sas7bdat file"),
    rb"\x0b\x0e\x0a[\x0c\xc1\xcd]": ("a file of R's package qs", "save the table with saveRDS"),
    rb"SQLite format 3\0": ("an SQLite database", _AS_CSV),
    rb".{8}DUCK.\0\0\0": ("a DuckDB database", "save the table as Parquet"),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", "save times by places as .npy"),
    rb".{344}n[+i]1\0|.{4}n\+2\0": ("a NIfTI or CIFTI image", "save times by voxels as .npy"),
    rb"FCS\d\.\d {4}": ("an FCS file of flow cytometry", "save the events as CSV"),
    rb"\x6c\x1b\x01": ("a PLINK .bed file", "write its dosages with plink --recode A"),
    rb"##fileformat=VCF": ("a VCF file", "write its dosages with plink --recode A"),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"7z\xbc\xaf\x27\x1c": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": ("a RAR archive", _UNPACK),
    rb"%PDF-\d": ("a PDF document", _AS_CSV),
    rb"\x89PNG|\xff\xd8\xff": ("a picture", "give a table of numbers"),
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|\?xml)": (
        "a web page or an XML file",
        "if a download gave it, fetch the raw file; otherwise save the table as CSV",
    ),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the data with git lfs pull"),
}
# By the name of a member, and the first that matches.
_UNREAD_ARCHIVES = {
    r"xl/workbook\.bin": ("a binary Excel workbook (.xlsb)", "save it as .xlsx or CSV"),
    r"content\.xml": ("an OpenDocument file", "save it as .xlsx or CSV"),
    r"Index/.*\.iwa": ("a file of Apple's Numbers", "export it as .xlsx or CSV"),
    r"word/document\.xml": ("a Word document", _AS_CSV),
    r".*/data/feature-table\.biom": (
        "a QIIME 2 artifact",
        "unzip it, and give the file data/feature-table.biom inside",
    ),
    r".*/data\.pkl": ("a PyTorch pickle", "save the array as .npy"),
    r"[^/]*\.npy": ("a NumPy .npz archive", "save the one array with numpy.save"),
    r".*": ("a zip archive", _UNPACK),
}


def unread(filename: Path, what: str, remedy: str) -> InputError:
    return InputError(f"{filename} is {what}, which maxdet does not read: {remedy}.")


def binary_format(head: bytes, filename: Path) -> Format | None:
    """None for what may be text. A format that is known and not read is an error."""
    for form, signature in _BINARY.items():
        if re.match(signature, head, re.S):
            return form
    for signature, (what, remedy) in _UNREAD.items():
        if re.match(signature, head, re.S):
            raise unread(filename, what, remedy)
    return None


def text_format(utf8: bytes) -> Format:
    matching = (form for form, signature in _TEXTUAL.items() if re.match(signature, utf8))
    return next(matching, Format.TEXT)


def refuse_other_archives(filename: Path) -> None:
    """Many formats besides Excel's are zip archives."""
    with zipfile.ZipFile(filename) as archive:
        members = archive.namelist()
    if any(re.fullmatch(r"xl/\w+\.xml", member) for member in members):
        return
    for pattern, (what, remedy) in _UNREAD_ARCHIVES.items():
        if any(re.fullmatch(pattern, member) for member in members):
            raise unread(filename, what, remedy)
