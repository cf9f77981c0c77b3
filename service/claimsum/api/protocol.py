"""uvicorn's HTTP/1.1, made to decline an offer of another protocol, such as `Upgrade: h2c`, and answer all the same."""

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class Protocol(HttpToolsProtocol):
    """httptools stops at the head of a request that offers an upgrade, so that head is read again without the offer."""

    def data_received(self, data: bytes) -> None:
        """As uvicorn's, which does not pass on where the parser stopped."""
        self._unset_keepalive_if_required()
        try:
            while data:
                data = self._feed(data)
        except httptools.HttpParserError:
            self.logger.warning(message := "Invalid HTTP request received.")
            self.send_400_response(message)

    def on_url(self, url: bytes) -> None:
        """A request has no fragment. If one were dropped, `/metrics#a` would be a second spelling of `/metrics`."""
        self.url += url.replace(b"#", b"%23")

    def _should_upgrade(self) -> bool:
        """uvicorn asks this only of a request at which the parser stops, and on True leaves that request alone."""
        return self.scope["method"] != "CONNECT"

    def _feed(self, data: bytes) -> bytes:
        """What is left to parse."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as stop:
            if self._should_upgrade():
                rest: bytes = data[stop.args[0] :]
                head = self._head_without_offer()
                self.parser = httptools.HttpRequestParser(self)  # After `Connection: close` the old one reads no more.
                if hasattr(self.parser, "set_dangerous_leniencies"):  # As uvicorn sets it, from httptools 0.6.3.
                    self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
                return head + rest
        return b""

    def _head_without_offer(self) -> bytes:
        start = b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
        fields = [b"%b: %b" % field for field in self.headers if field[0].strip() != b"upgrade"]
        return b"\r\n".join([start, *fields, b"", b""])
