%mill
; Fetches a blank from the stock and cuts its contour. M10 takes a part on to the shuttle, M11 sets it down.
; The part lies about X60 Y0, with its top at Z-50.
$FOR P1=1,2,1
  #CALL AX [U,20,3]
  G00 U0
  M10
  U240
  M11
  #PUT AX [U]
  #MSG SYN ["has fetched part %d from the stock", P1]
  S9000 M03
  X40 Y-10 Z-45
  G01 Z-53 F7200
  X80
  G03 X80 Y10 I0 J10
  G01 X40
  G03 X40 Y-10 I0 J-10
  G00 Z-45
  X0 Y0 Z0
  M05
  #MSG SYN ["has cut the contour of part %d", P1]
  #SIGNAL SYN [ID=1 CH=2] (the part is ready)
  #WAIT [ID=2 CH=2] (the table is clear)
$ENDFOR
M30
