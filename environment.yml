# conda env create -f environment.yml && conda activate sizer
# For machines on which a pinned version has no wheel. Conda supplies the packages that most
# often lack one, and pip chooses versions of the rest.
name: sizer
channels:
  - conda-forge
dependencies:
  - python=3.12
  - h5py
  - netcdf4>=1.7
  - numba>=0.61
  - numexpr
  - pyarrow>=18
  - pip
  - pip:
      - --prefer-binary
      - -e .
