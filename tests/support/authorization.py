"""Who may call the API, both as template.yaml writes it and as SAM transforms it."""

import pytest

_JWT = {"JwtIssuer": "https://issuer.example", "JwtAudience": "app,cli"}
_POSTS_THAT_READ = ("/v1/convert", "/v1/valuations")

# Parameters, then who may read and who may write.
each_authorization = pytest.mark.parametrize(
    ("parameters", "readers", "writers"),
    [
        ({}, "iam", "iam"),
        ({"OpenReads": "true"}, "anyone", "iam"),
        (_JWT, "https://issuer.example app cli", "https://issuer.example app cli pricecore/write"),
        (_JWT | {"OpenReads": "true", "WriteScope": "w"}, "anyone", "https://issuer.example app cli w"),
    ],
    ids=["default", "open", "jwt", "jwt-open"],
)


def callers(deployment):
    """Who API Gateway lets through: the set for the routes that read, and the set for those that write."""
    schemes = deployment.api()["components"]["securitySchemes"]
    readers, writers = set(), set()
    for (method, path), operation in deployment.routes().items():
        reads = method == "GET" or path in _POSTS_THAT_READ
        (readers if reads else writers).add(_caller(schemes, operation.get("security")))
    return readers, writers


def _caller(schemes, security):
    if not security:
        return "anyone"
    ((name, scopes),) = (pair for alternative in security for pair in alternative.items())
    match schemes[name]:
        case {"x-amazon-apigateway-authtype": "awsSigv4"}:
            return " ".join(["iam", *scopes])
        case {"x-amazon-apigateway-authorizer": {"type": "jwt", "jwtConfiguration": jwt}}:
            return " ".join([jwt["issuer"], *jwt["audience"], *scopes])
    return "anyone"
