site_name: pafcore
site_description: Screen Holter ECG archives for paroxysmal atrial fibrillation
copyright: Research software, not a medical device.
strict: true
# So that site/index.html can be read from disk, without a server.
use_directory_urls: false
hooks: [scripts/site_hooks.py]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, python/pafcore]

theme:
  name: material
  # The default fonts would be fetched from another host.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Getting started:
      - Overview: index.md
      - Tutorial: tutorial.md
      - results.md
      - changelog.md
  - How-to guides:
      - screening.md
      - reports.md
      - review.md
      - study.md
      - monitor.md
      - cluster.md
      - Fitting a model: fitting.md
  - Reference:
      - columns.md
      - formats.md
      - text-files.md
      - api.md
      - reference.md
      - accuracy.md
      - glossary.md
      - credits.md
  - How it works:
      - beats.md
      - risk.md
      - methods.md
      - measures.md
  - For maintainers:
      - contributing.md
      - architecture.md
      - speed.md
      - maintainers/engine.md
      - maintainers/methods.md
      - maintainers/measures.md
      - maintainers/readers.md
      - maintainers/storage.md
      - maintainers/evaluation.md
