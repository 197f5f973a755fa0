"""Writes the BIOM files of this folder from items.csv. It needs the package biom-format."""

import gzip
import io
from pathlib import Path

import biom
import h5py
import pandas as pd

counts = pd.read_csv("items.csv", index_col=0).dropna().iloc[:, :3].T - 1
lineages = [{"taxonomy": ["k__Bacteria", f"g__{taxon}"]} for taxon in counts.index]
table = biom.Table(counts.to_numpy(), list(counts.index), list(counts.columns), lineages)
Path("json.biom").write_text(table.to_json("biom-format"))
with h5py.File(stored := io.BytesIO(), "w") as file:
    table.to_hdf5(file, "biom-format")
Path("hdf5.biom.gz").write_bytes(gzip.compress(stored.getvalue()))
