\ barrieropt column x_0 "x[0]"
\ barrieropt column crude_oil "crude oil"
\ barrieropt column _free "free"
\ barrieropt row the_cap "the cap"
\ barrieropt range band "band_upper"
Maximize
 obj: 3 x_0 + 2 crude_oil - _free + 5
Subject To
 the_cap: x_0 + crude_oil <= 6
 band: x_0 - crude_oil >= -2
 band_upper: x_0 - crude_oil <= 1
 mix: 0.5 crude_oil + _free = 2
Bounds
 0 <= x_0 <= 4
 crude_oil >= -1
 _free free
End
