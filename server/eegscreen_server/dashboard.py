"""The district's pages, behind a login."""

import time

from flask import Blueprint, Response, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from eegscreen.tables import csv_lines
from eegscreen_server import records, users
from eegscreen_server.api import database
from eegscreen_server.overview import overview

IDLE_S = 30 * 60

pages = Blueprint("dashboard", __name__)


@pages.before_request
def require_login() -> ResponseReturnValue | None:
    if request.endpoint == "dashboard.login":
        return None
    is_fresh = time.time() - session.get("active_at", 0) < IDLE_S
    if not (is_fresh and users.is_logged_in(database(), session.get("key", ""))):
        return redirect(url_for("dashboard.login"))
    session["active_at"] = time.time()
    return None


@pages.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    error, status, form = None, 200, request.form
    if request.method == "POST":
        try:
            if key := users.log_in(database(), form.get("name", ""), form.get("password", "")):
                session.clear()
                session.update(key=key, active_at=time.time())
                return redirect(url_for("dashboard.home"))
            error, status = "The name or the password is wrong.", 401
        except users.Throttled:
            error, status = f"Too many tries. Wait {users.LOCK_S // 60} minutes.", 429
    return render_template("server_login.html", error=error), status


@pages.post("/logout")
def logout() -> ResponseReturnValue:
    users.log_out(database(), session.pop("key"))
    return redirect(url_for("dashboard.login"))


@pages.get("/")
def home() -> ResponseReturnValue:
    return render_template("dashboard.html", overview=overview(database()))


@pages.get("/results.csv")
def export() -> ResponseReturnValue:
    lines = csv_lines(records.COLUMNS, records.all_results(database()))
    headers = {"Content-Disposition": 'attachment; filename="results.csv"'}
    return Response(lines, mimetype="text/csv", headers=headers)
