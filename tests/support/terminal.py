"""The mount's end of a serial line."""

import os
import tty

from blindtrack_drivers.line_codec import LineSplitter


class Terminal:
    """A pseudo-terminal behind a link, so that it can be unplugged and come back under the same name."""

    def __init__(self, link):
        self.link, self._ends = link, ()

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self._ends, self._splitter = os.openpty(), LineSplitter()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.link.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self):
        self.link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def write(self, data):
        return os.write(self._ends[0], data)

    def read_lines(self):
        lines = []
        try:
            while data := os.read(self._ends[0], 65536):
                lines += self._splitter.feed(data)
        except BlockingIOError:
            pass
        return lines
