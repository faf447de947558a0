%drill
; Fetches a part from the mill, drills it and takes it to the tray. The shuttle's drive is on the mill's bus.
$FOR P1=1,2,1
  #WAIT [ID=1 CH=1] (the part is ready)
  #CALL AX [U,20,3]
  G00 U240
  M10
  #SIGNAL SYN [ID=2 CH=1] (the table is clear)
  U480
  M11
  #PUT AX [U]
  #MSG SYN ["has fetched part %d from the mill", P1]
  S3000 M03
  $FOR P2=45,75,15
    G00 X=P2 Z-35
    G01 Z-60 F3000
    G00 Z-35
  $ENDFOR
  X0 Z0
  M05
  #CALL AX [U,20,3]
  U480
  M10
  U720
  M11
  #PUT AX [U]
  #MSG SYN ["part %d is finished", P1]
$ENDFOR
M30
