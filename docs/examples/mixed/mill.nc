(Cuts a slot in each of two parts. M100, M81 and M82 are bound in cell.toml.)
G21 G90 G0 Z5
M100
o1 repeat [2]
  M81
  S6000 M3 M8
  G0 X40 Y0 Z-45
  G1 Z-53 F3000
  X80
  G0 Z5
  M5 M9
  M82
o1 endrepeat
M30
