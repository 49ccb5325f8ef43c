site_name: pp_robust
site_description: Robust unit commitment, dispatch and prices for pandapower
use_directory_urls: false

theme:
  name: material
  font: false
  palette:
    primary: indigo
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy, search.highlight]

hooks: [manual/hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., converters]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            preload_modules: [pp_robust_converters]
            filters: ["!^_"]
            heading_level: 3
            show_root_heading: true
            show_source: false
            separate_signature: true

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - terms.md
  - How to:
      - how_to/wind.md
      - how_to/outages.md
      - how_to/offers.md
      - how_to/n_1.md
      - how_to/co2.md
      - how_to/simbench.md
      - how_to/real_time.md
      - how_to/tables.md
      - Coming from rundcopp: how_to/from_rundcopp.md
      - how_to/from_pypsa.md
  - Reference:
      - Any market: [inputs.md, options.md, results.md, prices.md, quadratic_costs.md, warnings.md, verify.md, limits.md]
      - The markets: [day_ahead.md, paths.md, worst_case.md, real_time.md, security.md]
      - A market day: [availability.md, offers.md, storage.md, reserve.md, products.md, network.md, losses.md, unit_limits.md, hooks.md]
      - Its prices: [hubs.md, uplift.md, ftr.md, explain.md]
      - Your data: [files.md, downloads.md, fitted_sets.md, typical_data.md, format.md]
      - Public cases: [matpower.md, rts_gmlc.md, pglib_uc.md, egret.md, ucjl.md]
      - Studies and pictures: [simulate.md, sweep.md, explorer.md, reports.md, command_line.md]
  - API: api.md
  - Mathematics:
      - Day ahead: math/day_ahead.md
      - Worst case: math/worst_case.md
      - Real time: math/real_time.md
      - Security: math/security.md
      - search.md
  - Evidence: [papers.md, evidence.md, benchmarks.md]
  - The code: [architecture.md, versions.md]
