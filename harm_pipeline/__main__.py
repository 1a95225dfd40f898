"""``python -m harm_pipeline`` is the ``harm`` command."""

from harm_pipeline.cli.main import main

if __name__ == "__main__":
    main()
