(A rounded square, 20 mm above the bed, with the tool on along it)
G21 G90
G28
G0 X-40 Y-50 Z20
M3
G64 P0.05
G1 X40 F9000
G3 X50 Y-40 R10
G1 Y40
G3 X40 Y50 R10
G1 X-40
G3 X-50 Y40 R10
G1 Y-40
G3 X-40 Y-50 R10
M5
G0 Z60
M2
