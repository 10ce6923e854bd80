"""Where the runner is on the graph."""

NODE = "program_runner"
ACTION = "run_program"
CONTROL = "cell/control_program"
STATE = "cell/program"
