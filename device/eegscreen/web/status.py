"""The status page."""

from flask import Blueprint, abort, g, redirect, render_template, url_for
from flask.typing import ResponseReturnValue
from msgspec import to_builtins

from eegscreen.daemon.sources import DEMO_PATIENTS
from eegscreen.store import screenings
from eegscreen.web.context import box

pages = Blueprint("status", __name__)


@pages.get("/")
def home() -> ResponseReturnValue:
    recent = screenings.newest(box().store, 5) if g.user else []
    return render_template("home.html", status=box().status(), recent=recent)


@pages.get("/api/status")
def status() -> ResponseReturnValue:
    return dict(to_builtins(box().status()))


@pages.post("/demo/<kind>")
def start_demo(kind: str) -> ResponseReturnValue:
    if not box().is_demo or kind not in DEMO_PATIENTS:
        abort(404)
    screening_id = box().screen_demo_patient(kind)
    return redirect(url_for("results.show", screening_id=screening_id))
