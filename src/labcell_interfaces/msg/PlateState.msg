string name
string run     # the id of the run that it belongs to
string place   # a station, or the arm's name
string nest    # a nest's name; the arm's name while held; "" while inside a station or outside the cell
