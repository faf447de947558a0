%mill
; The part lies about X60 Y0, with its top at Z-50. The head parks at 0, out of the loader's way.
$FOR P1=1,2,1
  #WAIT SYN [ID=1 CH=1]
  #MSG SYN ["takes part %d from the loader", P1]
  S9000 M03
  G00 X40 Y-10 Z-45
  G01 Z-53 F7200
  X80
  G03 X80 Y10 I0 J10
  G01 X40
  G03 X40 Y-10 I0 J-10
  G00 Z-45
  X0 Y0 Z0
  M05
  #MSG SYN ["has cut the contour of part %d", P1]
  #SIGNAL SYN [ID=2 CH=1]
$ENDFOR
M30
