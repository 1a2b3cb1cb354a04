site_name: jaxprot
site_description: Explain cell tracks by the birth and death of filopodia
strict: true
use_directory_urls: false
exclude_docs: site/
hooks: [docs/site/generated_pages.py]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
extra_css: [tables.css]
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
markdown_extensions:
  - toc: {permalink: true, toc_depth: 2}
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., inference]
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            inherited_members: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}

nav:
  - index.md
  - start.md
  - Guides:
      - fitting.md
      - report.md
      - filopodia.md
      - designs.md
      - choosing.md
      - experiments.md
      - questions.md
      - what_changed.md
      - chemotaxis.md
      - planning.md
      - own_model.md
      - simulation.md
      - batches.md
      - gradients.md
      - systems.md
      - upgrading.md
  - Notebooks:
      - notebooks/1_the_paper.md
      - notebooks/2_fit_your_tracks.md
      - notebooks/3_gradients.md
      - notebooks/4_plan_an_experiment.md
      - notebooks/5_a_whole_experiment.md
      - notebooks/6_measured_filopodia.md
      - notebooks/7_sliders.md
      - notebooks/8_a_new_law.md
  - Background:
      - model.md
      - method.md
      - performance.md
      - architecture.md
  - Reference:
      - tracks.md
      - statistics.md
      - priors.md
      - reference/commands.md
      - reference/jaxprot.md
      - reference/jaxprot.tracks.statistics.md
      - reference/jaxprot.plots.md
      - reference/jaxprot.theory.md
      - reference/jaxprot_inference.md
