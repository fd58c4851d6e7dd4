"""The OpenAPI description, made from the tables' schemas and the declared parameters."""

from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from consumers.outlets.read_model.figures import FIELDS_HELP
from consumers.outlets.server.api.listing import ticker_table
from consumers.outlets.server.api.query import Parameter, lists, parameters_of
from consumers.outlets.server.api.term_structure import ROUTES
from consumers.outlets.server.state import DeskState
from consumers.signals.registry import TABLES
from stream.events import SCHEMA_VERSION, Column, Table

Json = dict[str, Any]

_TICKERS = "Each ticker's figures and forecasts for one day, by default the latest."
_TEXT, _OBJECT = {"type": "string"}, {"type": "object"}
_ERROR = {"type": "object", "properties": {"error": _TEXT}, "required": ["error"]}


def describe(state: DeskState) -> Json:
    schemas = {"tickers": _object(ticker_table(state, state.read_model.snapshot(), None).schema)}
    schemas["tickers"]["description"] = FIELDS_HELP
    schemas |= {table.name: _event(table) for table in TABLES.values()}
    paths = {
        f"/api/v1/{name}": _get(
            name, table.help if table else _TICKERS, {"application/json": _page(name), "text/csv": _TEXT}
        )
        for name, table in lists().items()
    }
    for name, (summary, columns) in ROUTES.items():
        schemas[name] = {"type": "object", "properties": _properties(columns)}
        paths[f"/api/v1/{name}"] = _get(name, summary, {"application/json": _page(name), "text/csv": _TEXT})
    paths |= {
        "/api/v1/stream": _get("stream", "Events as they happen.", {"text/event-stream": _TEXT}),
        "/api/v1/status": _get(
            "status", "The state of the market and the feed.", {"application/json": _OBJECT}
        ),
        "/api/v1/covariance": _get(
            "covariance",
            "The forecast covariance of log returns from the last close to that of `date`.",
            {"application/json": _OBJECT},
        ),
        "/api/v1/books": _get(
            "books",
            "Each book's profit, risk and breaches, as they stand now.",
            {"application/json": _OBJECT},
        ),
        "/metrics": _get("metrics", "Prometheus metrics.", {"text/plain": _TEXT}),
        "/healthz": _get(
            "healthz", "Whether the process serves and no loop is stuck.", {"application/json": _OBJECT}
        ),
        "/readyz": _get("readyz", "Whether the engine is ready.", {"application/json": _OBJECT}),
    }
    paths["/api/v1/stream"]["get"]["responses"]["503"] = _response("Too many streams.", _ERROR)
    paths["/readyz"]["get"]["responses"]["503"] = _response("Not ready, and why.", _OBJECT)
    for path in ("/healthz", "/readyz"):
        paths[path]["get"]["security"] = []
        del paths[path]["get"]["responses"]["401"]
    return {
        "openapi": "3.1.0",
        "info": {"title": "jumpwatch", "version": "1"},
        "paths": paths,
        "security": [{"token": []}, {}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _get(name: str, summary: str, content: dict[str, Json]) -> Json:
    responses = {
        "200": {"description": summary, "content": {kind: {"schema": s} for kind, s in content.items()}},
        "401": _response("The server has a token, and the request lacks it.", _ERROR),
    }
    if parameters_of(name):
        responses["400"] = _response("A parameter is unknown or has a bad value.", _ERROR)
    parameters = [_parameter(*named) for named in parameters_of(name).items()]
    return {
        "get": {"operationId": name, "summary": summary, "parameters": parameters, "responses": responses}
    }


def _response(description: str, schema: Json) -> Json:
    return {"description": description, "content": {"application/json": {"schema": schema}}}


def _parameter(name: str, parameter: Parameter) -> Json:
    schema = {"type": "array", "items": parameter.schema} if parameter.repeats else parameter.schema
    return {"name": name, "in": "query", "description": parameter.help, "schema": schema}


def _page(name: str) -> Json:
    items = {"type": "array", "items": {"$ref": f"#/components/schemas/{name}"}}
    following = {"type": ["string", "null"], "description": "Pass as `cursor`. Null on the last page."}
    return {
        "type": "object",
        "properties": {"items": items, "next": following},
        "required": ["items", "next"],
    }


def _properties(columns: Iterable[Column]) -> Json:
    return {
        column.name: _nullable(column.type)
        | {"description": column.help + (f" Unit: {column.unit}." if column.unit else "")}
        for column in columns
    }


def _event(table: Table) -> Json:
    properties = _properties(table.declared.values())
    properties["id"]["description"] = f"`{table.kind}`, {', '.join(table.key)}, joined by /."
    properties |= {"type": {"const": table.kind}, "schema_version": {"const": SCHEMA_VERSION}}
    return {
        "type": "object",
        "description": table.help,
        "properties": properties,
        "required": table.schema.names,
    }


def _object(schema: pa.Schema) -> Json:
    return {
        "type": "object",
        "properties": {f.name: _nullable(f.type) for f in schema},
        "required": schema.names,
    }


def _nullable(kind: pa.DataType) -> Json:
    if pa.types.is_list(kind):
        return {
            "type": ["array", "null"],
            "items": _TEXT if kind.value_type == pa.string() else _nullable(kind.value_type),
        }
    if pa.types.is_temporal(kind):
        return {"type": ["string", "null"], "format": "date" if pa.types.is_date(kind) else "date-time"}
    names = {pa.string(): "string", pa.float64(): "number", pa.int64(): "integer", pa.bool_(): "boolean"}
    return {"type": [names[kind], "null"]}
