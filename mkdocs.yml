# Build with `python3 scripts/bootstrap.py docs`.
site_name: sizer
site_description: Size wind, PV and battery storage behind a limited grid connection
copyright: MIT licence
site_dir: build/manual
use_directory_urls: false # so that the pages open from disk, with no server
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Pages under repository/ are files from outside docs/; the hooks bring them in.
nav:
  - Get started:
      - Overview: index.md
      - Install and run: repository/README.md
      - In the browser: serve.md
      - Tutorial: tutorial.md
      - A project with dates: tutorial-curves.md
      - In Python: notebook.ipynb
  - Describe a project:
      - The site file: site.md
      - Dates, curves and offers: dates.md
      - Data files: data.md
      - Output from weather: weather.md
      - Layout, connection and limits: plant.md
      - Markets and contracts: markets.md
      - Sites that use power: loads.md
      - Battery ageing: ageing.md
      - Finance: finance.md
  - Run it and decide:
      - Commands and results: results.md
      - Studies: studies.md
      - Second-by-second simulation: simulate.md
      - Solver options and speed: solving.md
  - Check the method:
      - The model: model.md
      - Validation: validation.md
      - Published studies: published.md
  - Look up:
      - Site keys: site-reference.md
      - Python API: api.md
      - Glossary: glossary.md
  - Change the code:
      - Contributing: repository/CONTRIBUTING.md
      - Architecture: architecture.md
not_in_nav: /repository/
exclude_docs: |
  /theme/hooks.py
  __pycache__/
  !/repository/.github/

hooks:
  - docs/theme/hooks.py
watch:
  - README.md
  - CONTRIBUTING.md

theme:
  name: material
  font: false
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
extra:
  generator: false
extra_css:
  - theme/extra.css

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [model]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]
  - mkdocs-jupyter:
      include: ["*.ipynb"]
      execute: true
      allow_errors: false
      cache: false # its key leaves out sizer's code
      include_source: true
      no_prompt: true
