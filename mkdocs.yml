site_name: motefield
site_description: Message-level emulation of wireless sensor networks with a mobile sink
site_dir: build/site
use_directory_urls: false
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]
watch: [README.md, CONTRIBUTING.md]

theme:
  name: material
  # Web fonts would need the internet.
  font: false
  palette: { primary: blue grey }
  icon: { logo: material/access-point-network }
  features: [navigation.tabs, navigation.indexes, navigation.footer, content.code.copy]
extra_css: [style.css]

markdown_extensions:
  - def_list
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guide:
      - guide/tutorial.md
      - guide/concepts.md
      - guide/write-a-protocol.md
      - guide/test-a-protocol.md
      - guide/debug.md
      - guide/faults.md
      - guide/compare.md
      - guide/watch.md
      - guide/your-own-field.md
      - guide/drones.md
  - Protocols:
      - protocols/index.md
      - protocols/rps-lb-d.md
      - protocols/watershed.md
      - protocols/maxlife.md
      - protocols/planned.md
      - protocols/ctp.md
      - protocols/leach.md
      - protocols/shared-parts.md
      - protocols/deadlines.md
      - protocols/examples.md
  - Planners:
      - planners/index.md
      - planners/rps-lb.md
      - planners/watershed.md
      - planners/rp-mr-ms.md
      - planners/multi-rp.md
      - planners/sojourn.md
      - planners/maxlife.md
      - planners/bound.md
  - Reference:
      - reference/scenarios.md
      - reference/commands.md
      - reference/api.md
      - reference/results.md
      - reference/radio.md
      - reference/input-files.md
      - reference/glossary.md
  - Validation:
      - validation/index.md
      - validation/radio.md
      - validation/protocols.md
      - validation/lifetime.md
      - validation/papers.md
      - validation/speed.md
      - validation/data.md
  - Project:
      - upgrading.md
      - architecture.md
      - contributing.md
