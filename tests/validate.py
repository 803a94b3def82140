"""Usage: validate.py SCHEMA FILE... Checks YAML files, and files with a JSON object on each line, against a schema."""

import json
import sys
from pathlib import Path

import jsonschema
import yaml

schema = json.loads(Path(sys.argv[1]).read_text())
jsonschema.Draft202012Validator.check_schema(schema)
for path in map(Path, sys.argv[2:]):
    text = path.read_text()
    for document in [yaml.safe_load(text)] if path.suffix == ".yaml" else map(json.loads, text.splitlines()):
        for problem in jsonschema.Draft202012Validator(schema).iter_errors(document):
            sys.exit(f"{path} does not fit: {problem.message}")
