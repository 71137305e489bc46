# Build with `make docs`. Neither the build nor the site uses the network.
site_name: jaxcq
site_description: Transient sound scattering by composite objects, in JAX
use_directory_urls: false  # so that the site opens from its files, with no server
exclude_docs: |
  /tools/
  __pycache__/
hooks:
  - docs/tools/include_files.py

theme:
  name: material
  font: false  # the reader's own fonts
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.sections, navigation.tabs]
extra_css:
  - site.css

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            inherited_members: true
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Gallery:
      - gallery/index.md
      - gallery/first_run.md
      - gallery/snapshots.md
      - gallery/target_strength.md
      - gallery/sensitivity.md
      - gallery/optax_loop.md
      - gallery/error_bars.md
      - gallery/posterior.md
      - gallery/free_outline.md
      - gallery/breast_phantom.md
      - gallery/skull_focus.md
      - gallery/crack_echo.md
      - gallery/buried_mine.md
      - gallery/room.md
      - gallery/time_reversal.md
  - Manual:
      - Describing a problem:
          - scenes.md
          - shapes.md
          - revolution.md
          - surroundings.md
          - transducers.md
          - files.md
      - Solving it:
          - command.md
          - python.md
          - steady-state.md
          - maps.md
          - far-field.md
          - derivatives.md
          - inversion.md
          - shape-fits.md
          - imaging.md
          - reduced.md
      - Accuracy and cost:
          - accuracy.md
          - benchmarks.md
          - performance.md
          - devices.md
      - Inside jaxcq:
          - method.md
          - glossary.md
          - layers.md
          - paper.md
  - Reference:
      - reference/index.md
      - reference/scenes.md
      - reference/solving.md
      - reference/errors.md
      - reference/inverse.md
      - reference/geometry.md
      - reference/bem.md
      - reference/cq.md
      - reference/transmission.md
