"""Prints the path of the script that runs a job file, for `spark-submit`."""

from pathlib import Path

print(Path(__file__).with_name("submit.py"))
