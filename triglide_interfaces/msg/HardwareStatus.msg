std_msgs/Header header
bool connected
bool homed
bool fault
string message
