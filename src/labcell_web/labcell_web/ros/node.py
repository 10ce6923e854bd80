"""The web node."""

from labcell_runtime.ros.health import Health
from labcell_runtime.ros.host import Host, run_node


async def serve(host: Host) -> None:
    Health(host)


def main() -> None:
    run_node("web", serve)
