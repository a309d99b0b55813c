NAME
* barrieropt column crude_oil "crude oil"
* barrieropt row the_cap "the cap"
OBJSENSE
    MAX
ROWS
 N  obj
 L  the_cap
 L  band
 E  mix
COLUMNS
    x[0]      obj       3
    x[0]      the_cap   1
    x[0]      band      1
    crude_oil  obj       2
    crude_oil  the_cap   1
    crude_oil  band      -1
    crude_oil  mix       0.5
    free      obj       -1
    free      mix       1
RHS
    RHS       obj       -5
    RHS       the_cap   6
    RHS       band      1
    RHS       mix       2
RANGES
    RNG       band      3
BOUNDS
 UP BND       x[0]      4
 LO BND       crude_oil  -1
 FR BND       free
ENDATA
