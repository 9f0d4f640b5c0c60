# One measure, as in results.json. The stamp is the time of the last sample it covers.
std_msgs/Header header
string protocol
string name
float64 value  # NaN where the data cannot support the measure
string unit
string label
string side  # "left", "right" or empty
uint32 trial  # counts from 1; 0 is the whole visit
bool is_final  # false while the visit runs
bool simulated
