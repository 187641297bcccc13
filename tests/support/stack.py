"""The tables, queues and environment of template.yaml, created on moto."""

import json
from functools import cache
from pathlib import Path
from string import Template

import boto3
import yaml

ROOT = Path(__file__).parents[2]
STACK = "test"
_TABLE_KEYS = ("TableName", "BillingMode", "AttributeDefinitions", "KeySchema", "LocalSecondaryIndexes")


class _Loader(yaml.CSafeLoader):
    pass


def _intrinsic(loader, name, node):
    if isinstance(node, yaml.ScalarNode):
        value = loader.construct_scalar(node)
    elif isinstance(node, yaml.SequenceNode):
        value = loader.construct_sequence(node, deep=True)
    else:
        value = loader.construct_mapping(node, deep=True)
    return {name if name in ("Ref", "Condition") else f"Fn::{name}": value}


_Loader.add_multi_constructor("!", _intrinsic)


class _Sub(Template):
    braceidpattern = r"[\w:.]+"


@cache
def template():
    return yaml.load((ROOT / "template.yaml").read_text(), _Loader)


def resources(kind):
    return {name: r["Properties"] for name, r in template()["Resources"].items() if r["Type"] == kind}


class Stack:
    """Deploys into whichever moto is in effect. `values` holds what `!Ref` and `!GetAtt` would give."""

    def __init__(self, name=STACK):
        self.name = name
        self.location = f"dynamodb://{name}"
        self.sqs = boto3.client("sqs")
        self.dynamodb = boto3.client("dynamodb")
        parameters = template().get("Parameters", {})
        self.values = {"AWS::StackName": name} | {
            key: str(p.get("Default", "")) for key, p in parameters.items()
        }
        for logical, table in resources("AWS::DynamoDB::Table").items():
            self._create_table(logical, table)
        queues = resources("AWS::SQS::Queue")
        for logical in sorted(queues, key=lambda logical: "RedrivePolicy" in queues[logical]):
            self._create_queue(logical, self.resolve(queues[logical]))

    def resolve(self, value):
        match value:
            case {"Ref": name} | {"Fn::GetAtt": name}:
                return self.values[name]
            case {"Fn::Sub": text}:
                return _Sub(text).substitute(self.values)
            case dict():
                return {key: self.resolve(item) for key, item in value.items()}
            case list():
                return [self.resolve(item) for item in value]
        return value

    def environment(self):
        """What the template gives every function."""
        return self.resolve(template()["Globals"]["Function"]["Environment"]["Variables"])

    def receive(self, queue, most=10):
        """Take messages off a queue (`backfill`, `backfill-dead`), as the event that Lambda would deliver."""
        url = self.sqs.get_queue_url(QueueName=f"{self.name}-{queue}")["QueueUrl"]
        arn = self.sqs.get_queue_attributes(QueueUrl=url, AttributeNames=["QueueArn"])["Attributes"][
            "QueueArn"
        ]
        messages = self.sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=most, AttributeNames=["All"])
        records = []
        for message in messages.get("Messages", []):
            self.sqs.delete_message(QueueUrl=url, ReceiptHandle=message["ReceiptHandle"])
            records.append(
                {
                    "messageId": message["MessageId"],
                    "receiptHandle": message["ReceiptHandle"],
                    "body": message["Body"],
                    "attributes": message["Attributes"],
                    "messageAttributes": {},
                    "md5OfBody": message["MD5OfBody"],
                    "eventSource": "aws:sqs",
                    "eventSourceARN": arn,
                    "awsRegion": "us-east-1",
                }
            )
        return {"Records": records}

    def _create_table(self, logical, properties):
        arguments = self.resolve({key: properties[key] for key in _TABLE_KEYS if key in properties})
        table = self.dynamodb.create_table(**arguments)["TableDescription"]
        self.dynamodb.update_time_to_live(
            TableName=table["TableName"], TimeToLiveSpecification=properties["TimeToLiveSpecification"]
        )
        self.values |= {logical: table["TableName"], f"{logical}.Arn": table["TableArn"]}

    def _create_queue(self, logical, properties):
        name = properties.pop("QueueName")
        attributes = {key: json.dumps(value) for key, value in properties.items()}
        url = self.sqs.create_queue(QueueName=name, Attributes=attributes)["QueueUrl"]
        self.values |= {logical: url, f"{logical}.Arn": f"arn:aws:sqs:us-east-1:123456789012:{name}"}
