"""A production WSGI server in a thread, for the box and the central server alike."""

import errno
import http.client
import logging
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from cheroot import wsgi
from cheroot.ssl.builtin import BuiltinSSLAdapter

from eegscreen.config import is_loopback
from eegscreen.errors import InputError

_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def tls_adapter(host: str, certificate: str, key: str) -> BuiltinSSLAdapter | None:
    if not certificate and not key:
        if is_loopback(host):
            return None
        raise InputError(
            f"serving on {host} would send passwords and patient data in the clear: give a TLS "
            "certificate and key, or serve on 127.0.0.1"
        )
    try:
        return BuiltinSSLAdapter(certificate, key or certificate)
    except OSError as error:
        raise InputError(
            f"the TLS certificate {certificate} or its key cannot be used ({error.strerror}): "
            "give readable PEM files that belong together"
        ) from None


class _QuietServer(wsgi.Server):
    """A tablet that drops its connection is no news, but a failure while answering is."""

    def error_log(self, msg: str = "", level: int = logging.INFO, traceback: bool = False) -> None:
        shown = level if level >= logging.ERROR else logging.DEBUG
        logging.getLogger(__name__).log(shown, "%s", msg, exc_info=traceback)


class PageServer:
    """Takes its port at once, so that a port in use is found before anything else is started."""

    def __init__(
        self, host: str, port: int, tls: BuiltinSSLAdapter | None, threads: int = 6
    ) -> None:
        self._server: Any = _QuietServer(
            (host, port),
            None,
            numthreads=threads,
            server_name="eegscreen",
            request_queue_size=256,
            timeout=20,
            shutdown_timeout=2,
        )
        self._server.ssl_adapter = tls
        self._server.max_request_header_size = 2**16
        try:
            self._server.prepare()
        except OSError as error:
            in_use = f"Errno {errno.EADDRINUSE}" in str(error)
            raise InputError(
                f"port {port} is in use: stop what uses it, or choose another with --port"
                if in_use
                else f"cannot listen on {host}:{port}: use this machine's address, and a high port"
            ) from None
        self._host, self._port = _EVERY_ADDRESS.get(host, host), self._server.bind_addr[1]
        name = (
            socket.gethostname() if host in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host
        )
        self.url = f"{'https' if tls else 'http'}://{name}:{self._port}/"

    def close(self) -> None:
        self._server.stop()

    @contextmanager
    def serving(self, app: object) -> Iterator[None]:
        self._server.wsgi_app = app
        thread = threading.Thread(target=self._server.serve, name="http", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self.close()
            thread.join(5)

    def answers(self, path: str = "/api/status") -> bool:
        """Whether a real request to this server is answered."""
        if self._server.ssl_adapter:
            context = ssl.create_default_context()
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE  # it asks itself
            link: http.client.HTTPConnection = http.client.HTTPSConnection(
                self._host, self._port, timeout=10, context=context
            )
        else:
            link = http.client.HTTPConnection(self._host, self._port, timeout=10)
        try:
            with closing(link):
                link.request("GET", path)
                return link.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False
