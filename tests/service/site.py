"""The console of a `world`, over real HTTP."""

from contextlib import contextmanager

from syncd.run.runtime import Runtime
from syncd.service.server import serve
from syncd.service.unscheduled import Unscheduled

TOKEN = "page-token-for-tests"


@contextmanager
def site(world, kind=Unscheduled, token=TOKEN):
    """Gives the service and its URL. By default it makes no run, and the test makes them all."""
    world.config["server"] = {"listen": "127.0.0.1:0", "token": token}
    world.save()
    service = kind(world.config_path, Runtime(world.clock, config_option=" -c my.yaml"))
    with serve(service) as url:
        yield service, url
