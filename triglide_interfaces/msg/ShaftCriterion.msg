# One criterion that was checked. Units are SI.

string name
bool passed

float64 value             # at the worst place of the shaft as given
float64 limit
string unit               # of value and limit; empty for a ratio
bool at_least             # true: the value must reach the limit. False: it must not exceed it

float64 position          # of the worst place along the shaft
string place              # the gear, bearing or notch there, if any
int8 direction            # the worse direction of drive: 1 forwards, -1 backwards

float64 scale             # the factor on every diameter that just meets the limit; 0 if none can
float64 minimum_diameter  # the thinnest step's diameter times scale
