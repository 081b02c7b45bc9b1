"""Runs a command on a terminal of 100 columns, and prints all that it wrote there."""

import fcntl
import os
import pty
import struct
import sys
import termios

child, terminal = pty.fork()
if child == 0:
    fcntl.ioctl(1, termios.TIOCSWINSZ, struct.pack("HHHH", 30, 100, 0, 0))
    os.execve(sys.argv[1], sys.argv[1:], {**os.environ, "TERM": "xterm"})
try:
    while written := os.read(terminal, 4096):
        sys.stdout.buffer.write(written)
except OSError:
    pass  # Linux says so when the other side has closed.
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
