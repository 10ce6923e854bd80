uint32 number
string name
bool value
