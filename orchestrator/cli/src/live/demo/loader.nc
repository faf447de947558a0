%loader
; Moves two parts on, station by station: 0 is the stock, 1 the mill, 2 the drill and 3 the tray.
; The machine at station n is channel n+1. Signal 1 says "loaded", and signal 2 "done".
; M10 closes the gripper and M11 opens it.
$FOR P1=1,4,1
  $FOR P2=2,0,-1
    P3=P1-P2 (the part at station P2)
    $IF [P3>=1] && [P3<=2]
      $IF P2>0
        #WAIT SYN [ID=2 CH=P2+1]
      $ENDIF
      G00 X[P2*240]
      Z-120
      M10
      Z0
      X[P2*240+240]
      Z-120
      M11
      Z0
      $IF P2<2
        #SIGNAL SYN [ID=1 CH=P2+2]
      $ELSE
        #MSG SYN ["part %d is finished", P3]
      $ENDIF
    $ENDIF
  $ENDFOR
$ENDFOR
X0
M30
