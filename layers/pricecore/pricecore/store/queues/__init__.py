"""Queues of JSON messages. Start at `protocol`, which `sqs` implements on AWS and `stored` on a laptop."""
