site_name: eon-gym
use_directory_urls: false # so that the site opens from a folder, with no server
theme:
  name: readthedocs
  highlightjs: false # it would come from the internet
extra_css: [site/extra.css]
exclude_docs: |
  site/*.py
  __pycache__/
hooks: [docs/site/hooks.py]
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Environments:
      - What all share: environments.md
      - Route and slot: route-slot.md
      - Defragmentation: reconfiguration.md
      - Sessions and failures: sessions.md
      - Unicast benchmarks: benchmarks.md
      - Physical layer: physical.md
      - Formats, bands, cores and traffic: fibre.md
      - Your networks and traffic: inputs.md
  - Agents and studies:
      - Agents: agents.md
      - Your own heuristics: heuristics.md
      - Training: training.md
      - Studies: studies.md
      - Logs, sweeps and figures: measuring.md
      - Planning: planning.md
  - Figures:
      - Results: results.md
      - Reproduction: reproduction.md
      - Speed: speed.md
  - Reference:
      - Glossary: glossary.md
      - API: reference.md
      - Model: model.md
      - Development: development.md
not_in_nav: files/**
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., baselines]
          options:
            docstring_style: google
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            show_labels: false
            show_attribute_values: false
            inherited_members: true
            merge_init_into_class: true
            filters: ["!^_"]
