\ A week in a furniture workshop. Each further table sells for a little less, hence the square.
Maximize
 profit: 90 tables + 40 chairs + 55 shelves + [ - 2 tables^2 ] / 2
Subject To
 wood:   6 tables + 2 chairs + 4 shelves <= 240
 labour: 4 tables + 3 chairs + 2 shelves <= 160
 sets:   chairs - 2 tables >= 0
Bounds
 shelves <= 30
End
