# One quantity along the shaft. A jump shows as two points at the same x.

string name       # N, Ty, Tz, T, Mt, Mfy, Mfz, Mf, deflection or slope
string unit       # SI
int8 direction    # 1: driven forwards. -1: backwards, for a reversing drive
float64[] x
float64[] values
