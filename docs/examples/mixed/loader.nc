%loader
; Brings two blanks to the mill, one after the other, and takes each part away.
M100
$FOR P1=1,2,1
  G00 X0
  Z-100
  M20
  Z0
  X250
  Z-100
  M21
  Z0
  #SIGNAL SYN [ID=1 CH=2]
  #WAIT SYN [ID=2 CH=2]
  Z-100
  M20
  Z0
  X480
  Z-80
  M21
  Z0
$ENDFOR
M30
