# conda env create -f environment.yml && conda activate maxdet && snakemake --cores 2
name: maxdet
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - cxx-compiler # for QUIC
  - scikit-sparse=0.4.16
  - pip
  - pip:
      - --editable .[bench,dask,peers]
