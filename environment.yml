# conda env create -f environment.yml && conda activate sizer
# The packages come from PyPI, so that conda and pip users run the same pinned versions.
name: sizer
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - -r requirements.lock
      - -e .
