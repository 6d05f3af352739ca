"""The `serve` command."""

import logging
import os
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import click

from eegscreen.cli import options
from eegscreen.config import load_config
from eegscreen.daemon import service
from eegscreen.daemon.appliance import Appliance
from eegscreen.errors import InputError
from eegscreen.lifecycle import stop_signal
from eegscreen.models.bundle import load_models
from eegscreen.readers import open_recording
from eegscreen.readers.montage import scalp_of
from eegscreen.serving import PageServer, tls_adapter
from eegscreen.store import SCRATCH, Store, locked
from eegscreen.store.backup import DAEMON_LOCK
from eegscreen.web.app import create_app


@click.command()
@click.option("--demo", is_flag=True, help="Simulated patients, no login, and a folder of its own.")
@click.option("--replay", metavar="FILE", help="Play this recording in place of an amplifier.")
@click.option(
    "--speed", type=click.FloatRange(0.1, 1000), help="Times real time, for --demo and --replay."
)
@click.option("--port", type=click.IntRange(0, 65535), help="Default: 8080. 0 takes a free one.")
@options.config_option
@options.model_option
@options.reading_options
@options.data_dir_option(default=lambda: None)
def serve(
    demo: bool,
    replay: str | None,
    speed: float | None,
    port: int | None,
    config_path: Path | None,
    model_dirs: tuple[Path, ...],
    channels: list[str] | None,
    rate_hz: float | None,
    data_dir: Path | None,
) -> None:
    """Run the daemon and its page."""
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    os.umask(0o077)
    if data_dir is None:
        data_dir = options.default_data_dir().with_name("eegscreen-demo" if demo else "eegscreen")
    config = load_config(data_dir, config_path)
    try:
        recording = open_recording(replay, channels, rate_hz) if replay else None
        if recording:
            scalp_of(recording)
    except InputError as error:
        raise InputError(f"{replay}: {error}") from None
    mode = service.Mode(demo, recording, speed)
    service.check_settings(config, mode)
    models = load_models(model_dirs or [data_dir / folder for folder in config.model_folders])
    web = config.web
    tls = tls_adapter(web.host, web.tls_certificate, web.tls_key)
    stopping = stop_signal()

    with ExitStack() as running:
        page = PageServer(web.host, web.port if port is None else port, tls)
        running.enter_context(closing(page))
        store = Store(data_dir)
        busy = f"another eegscreen daemon is using {data_dir}: stop it, or give another --data-dir"
        running.enter_context(locked(data_dir / DAEMON_LOCK, busy))
        service.claim_folder(store, demo)
        # An open connection keeps SQLite's shared index, which a full disk could not make again.
        running.enter_context(store.reading()).execute("SELECT 1 FROM settings").fetchall()
        box = Appliance(store, config, service.make_source(store, config, mode), models, demo)
        tempfile.tempdir = str(data_dir / SCRATCH)  # uploads go to the disk, not to memory
        box.start()
        running.callback(box.stop)
        running.enter_context(page.serving(create_app(box)))
        click.echo(f"eegscreen is at {page.url}" + (" (demo)" if demo else ""), err=True)
        service.run_until(stopping, box, page.answers)
