"""Commands that are given while the cell is still starting."""

import asyncio

from labcell_bringup.ros.running_arm import running_cell
from labcell_runtime.ros.calls import until
from labcell_runtime.ros.host import open_host


def test_a_command_waits_for_a_node_that_has_not_yet_read_its_parameters(ros_domain):
    async def cell_name():
        async with running_cell("", "early") as running:
            return running.cell.name

    async def scenario():
        async with open_host("description", arguments=["--ros-args"]) as host:
            service = next(each for each in host.node.services if each.srv_name.endswith("/get_parameters"))
            answer, answered = service.callback, []
            service.callback = lambda *call: answered.append(answer(*call)) or answered[-1]
            asking = asyncio.ensure_future(cell_name())
            await until(lambda: answered or asking.done())
            for name, value in {"cell": "rx150", "driver": "", "port": ""}.items():
                host.parameter(name, value)
            return await asking

    assert asyncio.run(scenario()) == "rx150"
