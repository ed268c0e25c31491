# The checks of .ci/run, defined once in .ci/check.py. Commit with the environment active.
repos:
  - repo: local
    hooks:
      - id: lint
        name: Style (ruff)
        entry: python .ci/check.py lint
        language: system
        pass_filenames: false
        always_run: true
      - id: format
        name: Formatting (ruff)
        entry: python .ci/check.py format
        language: system
        pass_filenames: false
        always_run: true
      - id: types
        name: Types (mypy)
        entry: python .ci/check.py types
        language: system
        pass_filenames: false
        always_run: true
      - id: imports
        name: Import layers (import-linter)
        entry: python .ci/check.py imports
        language: system
        pass_filenames: false
        always_run: true
