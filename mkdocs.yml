site_name: pafcore
site_description: Screen Holter ECG archives for paroxysmal atrial fibrillation
copyright: Research software, not a medical device.
strict: true
# So that site/index.html can be read from disk, without a server.
use_directory_urls: false
hooks: [scripts/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, python/pafcore]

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
  - Home: index.md
  - tutorial.md
  - glossary.md
  - Using it:
      - screening.md
      - alerts.md
      - columns.md
      - formats.md
      - text-files.md
      - devices.md
      - reports.md
      - Review: review.md
      - study.md
      - cluster.md
      - fitting.md
  - How it works:
      - beats.md
      - AF: af.md
      - The sequence model: sequence-model.md
      - markers.md
      - Score and risk: risk.md
      - methods.md
      - review-methods.md
      - p-waves.md
      - hrv.md
      - accuracy.md
      - speed.md
  - Python:
      - api.md
      - reference.md
  - The project:
      - architecture.md
      - contributing.md
      - credits.md
