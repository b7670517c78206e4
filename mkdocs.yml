site_name: dvrp-gym
theme: readthedocs
nav:
  - index.md
  - Using it: [environment.md, instances.md, traffic.md, experiments.md, training.md, pipelines.md]
  - The model and its figures: [model.md, results.md, reproduction.md, performance.md]
  - Reference: [api.md, development.md, changelog.md]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions: [pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents]
          options:
            show_root_heading: true
            heading_level: 3
            show_source: false
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
