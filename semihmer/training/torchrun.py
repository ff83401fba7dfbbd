"""torchrun, without the traceback with which it answers Ctrl-C or a request to stop."""

import sys

from torch.distributed.elastic.multiprocessing.api import SignalException
from torch.distributed.run import main

from semihmer.process import reported_errors

if __name__ == "__main__":
    with reported_errors():
        try:
            main()
        except SignalException as stop:
            sys.exit(128 + stop.sigval)
