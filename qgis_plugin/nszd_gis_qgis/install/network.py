"""QGIS's proxy and trusted certificates, in the form that pip takes."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, urlsplit


@dataclass(frozen=True)
class Network:
    """`address` is the proxy's host:port, `direct` the URLs that bypass it, and `certificates` PEM text.

    `socks` says that QGIS uses a SOCKS proxy, which a new environment's pip cannot.
    """

    address: str = ""
    user: str = ""
    password: str = field(default="", repr=False)
    direct: tuple[str, ...] = ()
    certificates: str = field(default="", repr=False)
    socks: bool = False

    def note(self) -> str:
        """What became of QGIS's proxy, if it has one."""
        if self.socks:
            return "QGIS's proxy is a SOCKS proxy, which set-up cannot use. It needs an HTTP proxy, or none."
        return f"Using the proxy {self.address}, from QGIS's settings." if self.address else ""

    def variables(self) -> dict[str, str]:
        """The proxy as environment variables, since other users of a computer can read a command line."""
        if not self.address:
            return {}
        login = f"{quote(self.user, safe='')}:{quote(self.password, safe='')}@" if self.user else ""
        variables = dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY"), f"http://{login}{self.address}")
        hosts = [urlsplit(url).hostname or url for url in self.direct if url]
        if hosts:
            variables["NO_PROXY"] = ",".join(hosts)
        return {**variables, **{name.lower(): value for name, value in variables.items()}}

    def trust(self, folder: Path) -> dict[str, str]:
        """Write the certificates into `folder`, and return the variables that make pip check servers against them."""
        bundle = folder / "certificates.pem"
        bundle.write_text(self.certificates, encoding="ascii")
        return dict.fromkeys(("PIP_CERT", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"), str(bundle))

    def hide_password(self, line: str) -> str:
        """The line without this proxy's password, or the login of any URL."""
        line = re.sub(r"://[^/\s]+@", "://****@", line)
        if self.password:
            line = line.replace(quote(self.password, safe=""), "****").replace(self.password, "****")
        return line
