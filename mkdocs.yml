site_name: sobolstream
site_description: Sobol' indices with confidence intervals, in one pass and in constant memory
use_directory_urls: false # so that the site can be read from a folder

theme:
  name: material
  font: false # nothing is fetched from elsewhere
  icon:
    logo: material/chart-bar
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.top]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
      toggle: { icon: material/weather-night, name: Dark }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
      toggle: { icon: material/weather-sunny, name: Light }
extra_css: [site.css]

# tools/site_reference.py adds a page for each public name to the reference, and
# tools/native_reference.py makes its pages for C++, C and Fortran.
nav:
  - Start:
      - Where to begin: index.md
      - tutorial.md
      - migrating.md
  - Tasks:
      - inputs.md
      - models.md
      - epidemic.md
      - correlated-inputs.md
      - stochastic-models.md
      - fields.md
      - emulator.md
      - simulators.md
      - command-line.md
      - data.md
      - long-runs.md
      - questions.md
      - cpp.md
      - c-and-fortran.md
      - own-loop.md
  - Background:
      - warnings.md
      - validation.md
      - estimators.md
      - choosing-an-estimator.md
      - performance.md
      - architecture.md
  - Reference:
      - python.md
      - cpp-reference.md
      - c-reference.md
      - fortran-reference.md
      - platforms.md
      - limits.md
      - formats.md

hooks: [tools/site_reference.py, tools/native_reference.py]
watch: [python/sobolstream]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            extensions: [tools/site_reference.py:AtRunTime]
            docstring_style: null # it gives Markdown
            filters: ["!^_", "^__(call|getitem)__$"]
            group_by_category: false
            heading_level: 1
            inherited_members: true
            line_length: 80
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_attribute_values: false
            show_overloads: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
