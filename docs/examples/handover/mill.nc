%mill
; Waits for the blank, cuts a slot in two passes and gets out of the loader's way.
#WAIT SYN [ID=1 CH=1]
S6000 M03
G00 X-20 Y-5 Z2
$FOR P1=1,2,1
  G01 Z=-P1 F6000
  X20
  G03 X20 Y5 I0 J5
  G01 X-20
  G03 X-20 Y-5 I0 J-5
$ENDFOR
G00 Z60
M05
#MSG SYN ["the slot is cut"]
#SIGNAL SYN [ID=2 CH=1]
M30
