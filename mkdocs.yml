site_name: dvrp-gym
theme: readthedocs
nav:
  - index.md
  - First steps: [glossary.md, choosing.md]
  - Training: [environment.md, dispatch.md, training.md, pipelines.md]
  - Evaluating: [experiments.md, replay.md, own-agent.md, statistics.md, optimisers.md]
  - Your own fleet: [instances.md, traffic.md, advice.md]
  - Figures: [results.md, learned.md, reproduction.md, performance.md]
  - Reference: [commands.md, model.md, faults.md, api.md, development.md, changelog.md]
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
