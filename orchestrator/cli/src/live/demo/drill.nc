%drill
; The part lies about X60 Y0, with its top at Z-50. The head parks at 0, out of the loader's way.
$FOR P1=1,2,1
  #WAIT SYN [ID=1 CH=1]
  #MSG SYN ["takes part %d from the loader", P1]
  S3000 M03
  $FOR P2=45,75,15
    G00 X=P2 Z-35
    G01 Z-60 F6000
    G00 Z-35
  $ENDFOR
  X0 Z0
  M05
  #MSG SYN ["has drilled three holes in part %d", P1]
  #SIGNAL SYN [ID=2 CH=1]
$ENDFOR
M30
