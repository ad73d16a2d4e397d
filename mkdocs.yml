site_name: quakecast
site_dir: build/site
use_directory_urls: false # so that the site opens from its files, with no server
exclude_docs: |
  *.py
  __pycache__/

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - Glossary: glossary.md
  - Forecast:
      - forecasts.md
      - shaking.md
      - watch.md
      - floatcsep.md
      - model-card.md
  - Train:
      - workflow.md
      - training.md
      - plain-trainer.md
      - comparing.md
      - results.md
      - performance.md
      - Catalogs:
          - catalogs.md
          - catalog-formats.md
      - Experiments:
          - events.md
          - events-tables.md
          - aftershocks.md
          - location.md
          - location-tables.md
          - etas.md
          - monthly.md
          - yearly.md
          - interevent.md
          - sources.md
          - crust.md
  - Extend:
      - tutorial.md
      - extending.md
  - API reference:
      - api/quakecast.md
      - api/models.md
      - api/lightning.md
      - api/experiments.md

theme:
  name: material
  font: false # Google's would need a network
  features: [navigation.sections, content.code.copy]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [docs/api/public_names.py]
            docstring_options:
              returns_multiple_items: false
              warn_missing_types: false
            docstring_section_style: list
            filters: ["!^_"]
            # Users call these, which lie in internal base classes.
            inherited_members: [load_from_checkpoint, standardised]
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_root_members_full_path: true
            show_root_toc_entry: false
            show_source: false
