# Latched on cell/program, and sent again at each change.
string program           # the one that runs, or that ran last
string status            # idle, running, paused, completed, failed, cancelled
string file              # of the current line
uint32 line
string text
string message           # the program's last note, or why it failed
float64 speed_override
float64 started_s        # on the cell's clock
float64 cycle_time_s     # once it has ended
string folder            # of the last finished run
string[] programs        # what RunProgram can run
DigitalSignal[] inputs
DigitalSignal[] outputs
