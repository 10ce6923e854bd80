# One thing wrong with an input.
string file
uint32 line     # 0 for the whole file
string message
string[] path   # the keys and indices that lead to the value at fault
