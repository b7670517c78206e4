site_name: dvrp-gym
theme: readthedocs
nav:
  - index.md
  - First steps: [glossary.md, training.md, own-agent.md, experiments.md, results.md, reproduction.md]
  - Going further: [environment.md, pipelines.md, replay.md, statistics.md, dispatch.md, optimisers.md]
  - Your own fleet: [instances.md, traffic.md, advice.md]
  - Reference: [choosing.md, model.md, api.md, other-results.md, performance.md, faults.md, development.md, changelog.md]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
