"""The `server` commands."""

import logging
import sys
from collections.abc import Callable
from contextlib import closing
from functools import wraps
from pathlib import Path
from typing import Any

import click

from eegscreen.cli import options
from eegscreen.folders import check_replaceable, replacing
from eegscreen.lifecycle import notify, stop_signal
from eegscreen.models import signing
from eegscreen.serving import PageServer, tls_adapter
from eegscreen.tables import csv_lines
from eegscreen_server import devices, records, users
from eegscreen_server.app import REQUESTS_PER_MINUTE, create_app
from eegscreen_server.cohort_export import export_cohort
from eegscreen_server.database import Database
from eegscreen_server.parcels import import_parcel

_PATH = click.Path(path_type=Path)


def _with_database(command: Callable[..., None]) -> Callable[..., None]:
    @click.option(
        "--database",
        "url",
        metavar="URL",
        envvar="EEGSCREEN_DATABASE_URL",
        help="postgresql://... Default: SQLite in the data folder.",
    )
    @options.data_dir_option(lambda: options.default_data_dir().with_name("eegscreen-server"))
    @wraps(command)
    def opened(url: str | None, data_dir: Path, **others: Any) -> None:
        with closing(Database(url, data_dir)) as database:
            command(database, **others)

    return opened


@click.group()
def server() -> None:
    """Run and manage the central server."""


@server.command()
@click.option("--port", type=click.IntRange(0, 65535), default=8090, show_default=True)
@click.option("--host", default="127.0.0.1", show_default=True)
@click.option("--tls-certificate", default="", metavar="FILE")
@click.option("--tls-key", default="", metavar="FILE")
@click.option("--behind-proxy", is_flag=True, help="A proxy ends TLS and sets X-Forwarded headers.")
@click.option(
    "--requests-per-minute",
    type=click.IntRange(1),
    default=REQUESTS_PER_MINUTE,
    show_default=True,
    help="For each device.",
)
@_with_database
def run(
    database: Database,
    port: int,
    host: str,
    tls_certificate: str,
    tls_key: str,
    behind_proxy: bool,
    requests_per_minute: int,
) -> None:
    """Serve the API and the dashboard."""
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    tls = tls_adapter(host, tls_certificate, tls_key)
    app = create_app(database, bool(tls), behind_proxy, requests_per_minute)
    stopping, page = stop_signal(), PageServer(host, port, tls, threads=8)
    with page.serving(app):
        click.echo(f"The eegscreen server is at {page.url}", err=True)
        notify("READY=1")
        stopping.wait()


@server.command("add-device")
@click.argument("name")
@_with_database
def add_device(database: Database, name: str) -> None:
    """Register a box, and print its token. The token is shown only this once."""
    click.echo(devices.add_device(database, name))


@server.command("revoke-device")
@click.argument("name")
@_with_database
def revoke_device(database: Database, name: str) -> None:
    """Make a box's token useless. Its records stay."""
    devices.revoke_device(database, name)


@server.command("add-user")
@click.argument("name")
@_with_database
def add_user(database: Database, name: str) -> None:
    """Let someone see the dashboard, or change their password."""
    users.set_user(database, name, options.read_password())


@server.command("remove-user")
@click.argument("name")
@_with_database
def remove_user(database: Database, name: str) -> None:
    """Take away someone's login."""
    users.remove_user(database, name)


@server.command()
@options.json_option
@_with_database
def results(database: Database, as_json: bool) -> None:
    """List the results of all boxes, as CSV by default."""
    if as_json:
        for row in records.all_results(database):
            options.print_json(row)
    else:
        sys.stdout.writelines(csv_lines(records.COLUMNS, records.all_results(database)))


@server.command("import")
@click.argument("file", type=_PATH)
@click.option(
    "--receipt", required=True, type=_PATH, metavar="FILE", help="To take back to the box."
)
@_with_database
def import_(database: Database, file: Path, receipt: Path) -> None:
    """Store a file that `sync --export` wrote."""
    verdicts = import_parcel(database, file, receipt).verdicts
    rejected = sum(bool(verdict.rejection) for verdict in verdicts)
    click.echo(f"Read {len(verdicts)} records, and rejected {rejected}.", err=True)


@server.command("export-cohort")
@click.argument("out", metavar="DIR", type=_PATH)
@_with_database
def export_cohort_(database: Database, out: Path) -> None:
    """Write the consented, confirmed recordings as a BIDS cohort."""
    check_replaceable(out, ())
    with replacing(out) as scratch:
        people, recordings = export_cohort(database, scratch)
    click.echo(f"Wrote {recordings} recordings of {people} people to {out}.", err=True)


@server.command()
@click.argument("file", type=_PATH)
@_with_database
def publish(database: Database, file: Path) -> None:
    """Offer a signed model to all boxes. Each box decides which keys it trusts."""
    package = signing.read_signed(file)
    model_id = signing.verified(package, None).manifest.id
    with database.writing() as db:
        db.run(
            """INSERT INTO models SELECT :id, coalesce(max(place), 0) + 1, :package FROM models
            WHERE true ON CONFLICT (id) DO UPDATE SET package = excluded.package""",
            id=model_id,
            package=package,
        )
    click.echo(model_id)
