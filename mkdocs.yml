site_name: sobolstream
site_description: Global sensitivity analysis by Sobol' indices, with confidence intervals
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

hooks:
  - tools/site_menu.py # makes the menu from the table in the README, so it comes first
  - tools/site_reference.py # adds a reference page for each public Python name
  - tools/native_reference.py # adds the reference pages for C++, C and Fortran
  - tools/site_formulas.py # turns formulas into MathML
watch: [README.md, python/sobolstream]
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
