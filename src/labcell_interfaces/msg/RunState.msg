string id
string name
string status       # queued, running, paused, needs_operator, completed, failed or cancelled
string activity     # what it does, or why it waits, in words
uint32 steps_done
uint32 steps_total
float64 finish_s    # when it ended or is planned to, on the cell's clock; 0 while there is no plan
