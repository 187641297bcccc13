"""Print what CloudFormation's transform makes of a built template. Runs in the environment of `sam`."""

import json
import sys
from pathlib import Path

from samcli.yamlhelper import yaml_parse
from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator


def main(path):
    template = yaml_parse(Path(path).read_text())
    # `sam deploy` would upload these folders first.
    for resource in template["Resources"].values():
        for key in {"CodeUri", "ContentUri"} & resource.get("Properties", {}).keys():
            resource["Properties"][key] = f"s3://built/{resource['Properties'][key]}"
    json.dump(Translator({}, Parser()).translate(template, {}), sys.stdout, indent=1)


if __name__ == "__main__":
    main(sys.argv[1])
