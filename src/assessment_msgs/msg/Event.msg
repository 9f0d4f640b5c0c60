# Something that happened at the header's stamp, on the sensors' clock.
uint8 MARK=0  # noted during the visit; an input of the analysis
uint8 DETECTED=1  # found by the analysis

std_msgs/Header header
uint8 origin
string name
builtin_interfaces/Time end  # zero for an instant
string side  # "left", "right" or empty
string text
