"""The API that boxes call."""

import hashlib
import re
import time

import msgspec
from flask import Blueprint, Response, current_app, g, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from eegscreen.errors import InputError
from eegscreen.sync import protocol
from eegscreen_server import devices, records
from eegscreen_server.database import Database, Unavailable
from eegscreen_server.openapi import description

pages = Blueprint("api", __name__, url_prefix="/api/v1")
_CODES = {404: "not_found", 405: "not_found", 413: "too_large"}


def database() -> Database:
    found: Database = current_app.extensions["database"]
    return found


def _json(value: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, mimetype="application/json")


def problem(status: int, code: str, message: str, retry_after_s: int = 0) -> Response:
    response = _json(protocol.Problem(code, message), status)
    if retry_after_s:
        response.headers["Retry-After"] = str(retry_after_s)
    return response


def explain(error: Exception) -> Response:
    if isinstance(error, Unavailable):
        current_app.logger.error("%s", error)
        return problem(503, "unavailable", "The database cannot be used now.", 5)
    if isinstance(error, records.Forbidden):
        return problem(403, "forbidden", str(error))
    if not isinstance(error, HTTPException):
        return problem(400, "malformed", f"The request is not valid: {error}.")
    if not request.path.startswith(f"{pages.url_prefix}/"):
        return problem(404, "version", f"This server speaks {pages.url_prefix}: upgrade it.")
    limit = "The limit is 1 MiB for a batch, and 64 MiB for a recording."
    message = limit if error.code == 413 else str(error.description)
    return problem(error.code or 500, _CODES.get(error.code or 0, "failed"), message)


@pages.before_request
def admit() -> Response | None:
    if request.endpoint == "api.openapi":
        return None
    token = request.authorization and request.authorization.token
    if not (found := token and devices.admit(database(), token)):
        response = problem(401, "token", "The token is unknown or revoked: ask for a new one.")
        response.headers["WWW-Authenticate"] = "Bearer"
        return response
    g.device, requests = found
    if requests > current_app.config["REQUESTS_PER_MINUTE"]:
        return problem(
            429, "rate", "Too many requests from this device.", 60 - int(time.time() % 60)
        )
    return None


def _body(limit: int) -> bytes:
    # One byte more, since a chunked body that is too long is cut at the limit without a word.
    request.max_content_length = limit + 1
    if len(body := request.get_data()) > limit:
        raise RequestEntityTooLarge
    return body


class _Versioned(msgspec.Struct):
    version: int


@pages.post("/batches")
def post_batch() -> Response:
    body = _body(protocol.MAX_BATCH_BYTES)
    try:
        if (version := msgspec.json.decode(body, type=_Versioned).version) != protocol.VERSION:
            message = f"The batch has version {version}, and this server reads {protocol.VERSION}"
            return problem(400, "version", f"{message}: upgrade the server.")
        batch = msgspec.json.decode(body, type=protocol.Batch)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(str(error)) from None
    with database().writing() as db:
        answer = records.take_batch(db, g.device, batch)
    return _json(answer)


@pages.put("/records/<uuid:record_id>/recording")
def put_recording(record_id: object) -> Response:
    bdf = _body(protocol.MAX_RECORDING_BYTES)
    records.check_recording(bdf)
    with database().writing() as db:
        records.take_recording(db, g.device, str(record_id), bdf)
    return _json(protocol.Stored(hashlib.sha256(bdf).hexdigest()))


@pages.get("/models/<model_id>")
def get_model(model_id: str) -> Response:
    with database().reading() as db:
        row = re.fullmatch(r"[\w.-]+", model_id) and db.row(
            "SELECT package FROM models WHERE id = :id", id=model_id
        )
    if not row:
        return problem(404, "not_found", "No such model is published.")
    return Response(bytes(row.package), mimetype="application/octet-stream")


@pages.get("/openapi.json")
def openapi() -> Response:
    return _json(description())
