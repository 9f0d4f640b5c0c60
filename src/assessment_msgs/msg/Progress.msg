# How far a node has got. The nodes pace a replay and end a run with it; it is internal and never stored.
uint8 RUNNING=0
uint8 CLOSING=1  # takes no more samples or marks
uint8 FINISHED=2

string node
uint8 state
string[] peers  # the nodes that this one hears
string[] topics  # raw sensor topics ...
int64[] newest_ns  # ... and the stamp up to which each has been dealt with
uint32 marks  # the source's marks, sent or stored
uint32 finals  # final metrics and detected events, sent or stored
