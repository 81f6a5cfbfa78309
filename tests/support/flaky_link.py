"""A link to a service on loopback, which a test can break."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class FlakyLink(socketserver.ThreadingTCPServer):
    """Passes bytes both ways, but drops the next `lose_answers` answers."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), None)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.lose_answers = 0
        self._port, self._open = port, set()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, near, _):
        self._open.add(near)
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._port)) as far:
            while True:
                source = select.select([near, far], [], [])[0][0]
                if not (data := source.recv(65536)):
                    break
                if source is far and self.lose_answers:
                    self.lose_answers -= 1
                    break
                (far if source is near else near).sendall(data)
        self._open.discard(near)

    def cut(self):
        for near in list(self._open):
            with suppress(OSError):
                near.shutdown(socket.SHUT_RDWR)

    def __exit__(self, *_):
        self.cut()
        self.shutdown()
        self.server_close()
