"""The OpenAPI document, docs/api.md and the metrics, each held to the running daemon."""

import re

import jsonschema

from api_support import URL, Api, code_in_docs
from rig import ROOT, Phone, wait_for

NAMES = {"account_id": "acme", "device_id": "desk", "device": "1001@acme.example", "id": "calls",
         "address": "203.0.113.0", "length": "24", "name": "drop"}
QUERIES = {"GET /v2/explain": "?subject=1001@acme.example",
           "DELETE /v2/allowed": "?address=198.51.100.9",
           "DELETE /v2/blocks": "?address=198.51.100.7"}
WINDOW = {"per_second": {"invites": 50, "total_packets": "unlimited"}}
BODIES = {
    "AccountRateLimits": {"account": WINDOW}, "Limits": WINDOW, "SystemLimits": {"source": WINDOW},
    "AccessList": {"order": "deny,allow", "cidrs": ["198.18.0.0/15"], "user_agent": "phone"},
    "Failures": {"wrong_passwords": 3, "probes": -1, "within": "2h", "durations": ["5m", 3600]},
    "BlockRequest": {"address": "203.0.113.0/24", "seconds": 60, "reason": "a test"},
    "AllowRequest": {"address": "198.51.100.9", "duration": "1h", "reason": "a test"},
    "NamedLimitInput": {"period": 60, "limit": 5, "description": "Calls"},
    "Check": {"limit_id": "calls", "client_id": "alice"},
    "DefaultCapacityTiers": "100,200",
    "CapacityByTierAndAction": '[{"tier": 0, "limitPerHour": 10, "actions": ["INVITE"]}]',
}


def operations(document):
    return [(method.upper(), path, operation) for path, item in document["paths"].items()
            for method, operation in item.items()]


def plain_schema(value):
    """OpenAPI 3.0's `nullable`, as JSON Schema says it."""
    if isinstance(value, list):
        return [plain_schema(item) for item in value]
    if not isinstance(value, dict):
        return value
    schema = {key: plain_schema(item) for key, item in value.items()}
    return {**schema, "type": [schema["type"], "null"]} if value.get("nullable") else schema


def request_body(operation, serial):
    """An example for the operation, and the schema that it should meet."""
    if "requestBody" not in operation:
        return None, {}
    [content] = operation["requestBody"]["content"].values()
    schema = content["schema"]
    name = schema.get("properties", {}).get("data", schema)["$ref"].rpartition("/")[2]
    body = {**BODIES, "AccountInput": {"realm": f"r{serial}.example"},
            "DeviceInput": {"username": f"u{serial}"}}[name]
    return {"data": body} if "properties" in schema else body, schema


def test_every_operation_answers_as_the_openapi_document_says(node, sbc):
    listed = node.new_file("drop.txt", "198.51.100.99")
    api = Api(node, "[device.per_minute]\ninvites = 2",
              settings=f'token_costs = 0\n[lists.drop]\nfile = "{listed}"')
    Phone(node, "198.51.100.7").send_until_dropped(sbc, "INVITE")
    ask = api.client()
    document = plain_schema(ask("GET", "/openapi.json").json)

    def validate(value, schema):
        jsonschema.Draft4Validator({**schema, "components": document["components"]}).validate(value)

    def order(entry):  # what is made comes first, and what holds others goes last
        method, path, _ = entry
        return ["PUT", "POST", "PATCH", "GET", "DELETE"].index(method), -len(path)

    for serial, (method, path, operation) in enumerate(sorted(operations(document), key=order)):
        status = next(iter(operation["responses"]))
        [(kind, content)] = operation["responses"][status].get("content", {"": {}}).items()
        target = path.format(**NAMES) + QUERIES.get(f"{method} {path}", "")
        if status == "201" and path.endswith("}"):
            target += "-2"
        assert operation["summary"]
        if "401" in operation["responses"]:
            validate(api.curl(method, target, token="").json,
                     {"$ref": "#/components/schemas/Error"})
        if kind == "text/event-stream":
            continue
        body, schema = request_body(operation, serial)
        validate(body, schema)
        reply = ask(method, target, body)
        assert reply.status == int(status), f"{method} {target}: {reply.text}"
        assert reply.headers.get("Content-Type", "").startswith(kind)
        if kind == "application/json":
            validate(reply.json, content["schema"])


def test_the_manual_lists_the_routes_and_its_examples_run(node):
    api = Api(node, documents={})
    manual = (ROOT / "docs/api.md").read_text()
    rows = re.findall(r"^\| ([A-Z, ]+) \| `(/.*?)`", manual, re.M)
    listed = {(method, path) for methods, path in rows for method in methods.split(", ")}
    assert listed == {(method, path) for method, path, operation
                      in operations(api.curl("GET", "/openapi.json").json)
                      if operation["tags"] != ["page"]}

    examples = [code for code in code_in_docs("api.md", "sh") if code.startswith("api ")]
    assert examples
    node.run("sh", "-ec", 'api() { m=$1 p=$2; shift 2; curl -sS --noproxy "*" --fail-with-body '
             f'-X $m -H "X-Auth-Token: {api.token}" "{URL}$p" "$@"; }}\n' + "".join(examples))


def test_events_stream_blocks_unblocks_and_reloads(node, sbc):
    api = Api(node, "[device.per_minute]\ninvites = 2")
    curl = node.start("curl", "-sNv", "--noproxy", "*", "-H", f"X-Auth-Token: {api.token}",
                      f"{URL}/v2/events")
    curl.wait_for_log("text/event-stream")

    Phone(node, "198.51.100.7").send_until_dropped(sbc, "INVITE")
    assert api.curl("DELETE", "/v2/blocks/198.51.100.7").data["lifted"] == 1
    api.curl("POST", "/v2/reload")

    wait_for(lambda: re.findall(r"event: (\w+)", curl.log) == ["block", "unblock", "reload"],
             "the three events")


def test_promtool_takes_the_metrics_and_the_alert_rules(node):
    metrics = Api(node).curl("GET", "/metrics").text
    rules = ROOT / "docs/prometheus-alerts.yml"

    node.run("promtool", "check", "metrics", stdin=metrics)
    node.run("promtool", "check", "rules", rules)
    node.run("promtool", "test", "rules", ROOT / "tests/e2e/alerts_test.yml")

    served = set(re.findall(r"^# TYPE sipsieve_(\w+)", metrics, re.M))
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert served == set(re.findall(r"^\| `(\w+)[`{]", manual, re.M))
    assert set(re.findall(r"sipsieve_(?!cluster)(\w+)", rules.read_text())) <= served
