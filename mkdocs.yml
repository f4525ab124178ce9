site_name: seqreg_dask
use_directory_urls: false  # so that the pages open from a folder
theme:
  name: readthedocs
  highlightjs: false
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters: ["!^_[^_]", "!^__(?!call)"]
nav:
  - Concepts: index.md
  - Examples: [tutorial.md, nowcast.md, maps.md, monthly.md, bounds.md, days.md, growth.md, heartbeats.md, cluster.md]
  - Questions: [timing.md, covariates.md, analyses.md, new-curves.md, answers.md]
  - Reference: [usage.md, reference.md, inputs.md, choosing.md, store.md, upgrading.md]
  - Method and evidence: [model.md, method.md, accuracy.md, paper.md, speed.md]
  - For contributors: [code.md]
