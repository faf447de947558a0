%loader
; Brings a blank to the mill, and takes the part away. M10 closes the gripper and M11 opens it.
G00 Z-100
M10
Z0
X250
Z-100
M11
Z0
#SIGNAL SYN [ID=1 CH=2]
#WAIT SYN [ID=2 CH=2]
Z-100
M10
Z0
X480
Z-80
M11
M30
