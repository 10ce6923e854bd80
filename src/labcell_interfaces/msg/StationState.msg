string name
string kind
string status    # idle, busy, fault or down
string activity  # in words, for people
uint32 slots
uint32 occupied
