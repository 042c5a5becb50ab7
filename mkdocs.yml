site_name: grshell
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [.ci/site_hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - tutorial.md
  - Guides: [guides/compiler.md, guides/ecore.md, guides/network.md, guides/moving.md, guides/speed.md]
  - Languages:
      [rules.md, models.md, sequences.md, computations.md, builtins.md, filters.md, indices.md, values.md, externals.md, gp.md]
  - The shell: [commands.md, prompt.md, queries.md, debugger.md, viewer.md, editor.md]
  - Files: [formats.md, emf.md, storage.md]
  - Python: [python.md, grope.md, gel.md]
  - About: [differences.md, performance.md, architecture.md]
