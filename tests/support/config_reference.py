"""Prints docs/config.md from the config's schema."""

import json

from vitalradar.config_file import json_schema

HEAD = """# Config reference

Every key, made from the schema by `make docs/config.md`. The defaults are those of the `seat`
profile; [Operations](operations.md) says what the other profiles change.
"""


def allowed(key):
    choices = [own for own in key.get("anyOf", [key]) if own.get("type") != "null"]
    own = choices[0].get("items") or choices[0].get("prefixItems", choices)[0]
    if "enum" in own:
        return ", ".join(f"`{choice}`" for choice in own["enum"])
    low, high = own.get("minimum", own.get("exclusiveMinimum")), own.get("maximum")
    if low is not None and high is not None:
        return f"{low:g} to {high:g}"
    names = {"boolean": "true, false", "string": "text", "array": "list"}
    return "path" if own.get("format") == "path" else names.get(kind := choices[0]["type"], kind)


def table(title, section):
    rows = [f"\n## {title}\n", "| key | default | allowed | meaning |", "|---|---|---|---|"]
    for name, key in section["properties"].items():
        if "$ref" in json.dumps(key) or name == "source" or "const" in key:
            continue
        default = "required" if name in section.get("required", ()) else ""
        if key.get("default") is not None:
            default = f"`{json.dumps(key['default']).strip(chr(34))}`"
        meaning = " ".join(key.get("description", "").split())
        rows.append(f"| `{name}` | {default} | {allowed(key)} | {meaning} |")
    return "\n".join(rows) + "\n"


def reference():
    schema = json_schema()
    parts = [HEAD, table("Top level", schema)]
    for name, key in schema["properties"].items():
        for own in key.get("anyOf", [key.get("items", key)]):
            if "$ref" in own:
                parts.append(table(f"`{name}`", schema["$defs"][own["$ref"].split("/")[-1]]))
    for own in schema["properties"]["source"]["anyOf"][:-1]:
        parts.append(table(f"`source` with `type: {own['properties']['type']['default']}`", own))
    return "".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
