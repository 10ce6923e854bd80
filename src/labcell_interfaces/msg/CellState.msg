# Latched on cell/state, and published at each change.
string cell
float64 time_s    # on the cell's clock
bool simulated
bool paused
bool stopped
uint64 cursor     # the number of the newest event
PlateState[] plates
StationState[] stations
RunState[] runs   # every live run, and the last few that ended
Alarm[] alarms
