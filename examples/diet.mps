* The cheapest day's food that meets four needs. Costs are in cents a serving; the figures are made up.
NAME          DIET
ROWS
 N  cost
 G  energy
 G  protein
 G  calcium
 L  fat
COLUMNS
    oats      cost      12             energy    150
    oats      protein   5              calcium   20
    oats      fat       3
    milk      cost      25             energy    120
    milk      protein   8              calcium   300
    milk      fat       5
    beans     cost      30             energy    220
    beans     protein   15             calcium   60
    beans     fat       1
    bread     cost      10             energy    80
    bread     protein   3              calcium   40
    bread     fat       1
    peanuts   cost      16             energy    170
    peanuts   protein   7              calcium   20
    peanuts   fat       14
RHS
    need      energy    2000           protein   70
    need      calcium   1000           fat       65
BOUNDS
 UP limit     oats      4
 UP limit     milk      4
 UP limit     beans     3
 UP limit     bread     8
ENDATA
