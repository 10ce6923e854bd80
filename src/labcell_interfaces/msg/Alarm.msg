string id
string level      # prompt (a person's turn), warning or error
string subject    # a plate, station, arm or node
string run        # "" when it concerns the whole cell
string message    # the cause, and what to check
string[] choices  # the answers that it takes; none when it clears by itself
float64 raised_s
