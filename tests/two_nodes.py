"""Runs warm-up as two nodes on loopback. Start it in a network namespace of its own.

torchrun's store listens on every interface, and there loopback is the only one.
"""

import fcntl
import re
import shlex
import socket
import struct
import subprocess
import sys

SET_FLAGS, UP = 0x8914, 1

with socket.socket() as control:
    fcntl.ioctl(control, SET_FLAGS, struct.pack("16sH22x", b"lo", UP))

command = [sys.executable, "-m", "dvc", "repro", "warmup"]
others = []
with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as dvc:
    for line in dvc.stdout:
        print(line, end="", flush=True)
        if asked := re.search(r"on node \d+, in this folder, run: (.*)", line):
            others.append(subprocess.Popen(shlex.split(asked[1])))
sys.exit(dvc.returncode or any(node.wait() for node in others))
