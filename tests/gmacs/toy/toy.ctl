# Made-up controls.
2 # block groups
1 1
2002 2003
2004 2006
0 # covariate treatments
2001 # first recruitment deviation
2005 # last recruitment deviation
0 # terminal molt
2 # phase of recruitment deviations
3 # phase of the sex ratio
0.5 # male share
3 # initial condition
1 # reference class
1 # lambda
0 # stock-recruit curve
1 # mean sex ratio
200 # years to equilibrium
4 # phase of deviations
1999 # bias ramp
2003
2010
2011
0 # recruit sizes
0 # shared growth
7 0 15 0 0 1 -1 0 0 0 0 0 0 0.3 # log R0
8 0 15 0 0 1 1 0 0 0 0 0 0 0.3 # log Rini
6 0 15 1 6 2 1 0 0 0 0 0 0 0.3 # log Rbar
72 60 90 0 0 1 -1 0 0 0 0 0 0 0.3 # recruit size
1.5 0.1 5 0 0 1 -1 0 0 0 0 0 0 0.3 # recruit scale
-0.05 -1 1 0 0 1 -1 0 0 0 0 0 0 0.3 # female size
0 -1 1 0 0 1 -1 0 0 0 0 0 0 0.3 # female scale
-0.7 -3 1 0 0 1 -1 0 0 0 0 0 0 0.3 # log sigma R
0.7 0.2 1 3 3 2 -1 0 0 0 0 0 0 0.3 # steepness
0.1 0 1 0 0 1 -1 0 0 0 0 0 0 0.3 # autocorrelation
0.1 -5 5 0 0 1 2 0 0 0 0 0 0 0.3 # initial 2
-0.2 -5 5 0 0 1 2 0 0 0 0 0 0 0.3 # initial 3
-0.3 -5 5 0 0 1 2 0 0 0 0 0 0 0.3 # initial 4
0.05 -5 5 0 0 1 2 0 0 0 0 0 0 0.3 # initial 5
0.2 -5 5 0 0 1 2 0 0 0 0 0 0 0.3 # initial 6
0.3 -5 5 0 0 1 2 0 0 0 0 0 0 0.3 # initial 7
-100 -101 5 0 0 1 -1 0 0 0 0 0 0 0.3 # initial 8
2 # weight option
0.3 0.6 1.1 1.8
0.25 0.5 0.8 0.8
0 0.2 1 1 # mature
0 0.7 1 1
0 0 1 1 # legal
0 0 0 0
2 2 # recruit classes
0 # functional maturity
3 1 0 # male growth
3 1 0 # female growth
2 0 # male molting
1 0 # female molting
22 5 40 0 0 1 3 0 0 0 0 0 0 0.3 # male intercept
0.07 -0.1 0.15 1 0.06 0.05 3 0 0 0 0 0 0 0.3 # male decline
1.2 0.1 5 0 0 1 -1 0 0 0 0 0 0 0.3 # male scale
20 5 40 0 0 1 -1 0 0 0 0 0 0 0.3 # female intercept
0.12 -0.1 0.15 0 0 1 -1 0 0 0 0 0 0 0.3 # female decline
1 0.1 5 0 0 1 -1 0 0 0 0 0 0 0.3 # female scale
115 80 200 0 0 1 -1 0 0 0 0 0 0 0.3 # molt size
0.1 0.01 1 0 0 1 -1 0 0 0 0 0 0 0.3 # molt cv
0 0 0 0 0 1 1 0 0 0 0 0.3 0 # male M
1 0 0 0 0 0 1 0 0 0 0 0.3 1 # female M
0.25 0.05 1 2 0.23 0.1 3 # M
0.4 -2 2 1 0 0.5 4 # M block
0.1 -1 1 0 0 1 -1 # female M offset
1 0 0 # selectivity by sex
2 6 3 # male selectivity
2 6 3 # female selectivity
0 3 0 # within
0 0 0
0 0 0
1 0 0 # maximum at 1
0 0 0
0 0 0
0 0 0
1 0 0 # retention by sex
2 5 5 # male retention
5 5 5 # female retention
1 0 0 # retention flags
0 0 0
0 0 0
0 0 0
0 0 0 # maximum retention
0 0 0
100 60 140 0 0 1 2 2 0 0 0 0 0 0.3 # pot z50
8 1 30 4 4 0.5 2 0 0 0 0 0 0 0.3 # pot width
105 60 140 0 0 1 2 0 # pot z50 block
65 30 120 0 0 1 2 0 0 0 0 0 0 0.3 # survey z50
95 70 160 0 0 1 -1 0 0 0 0 0 0 0.3 # survey z95
110 60 140 0 0 1 -1 0 0 0 0 0 0 0.3 # female pot z50
12 1 30 0 0 1 -1 0 0 0 0 0 0 0.3 # female pot width
102 60 140 0 0 1 -1 0 0 0 0 0 0 0.3 # retention z50
4 1 30 0 0 1 -1 0 0 0 0 0 0 0.3 # retention width
0 1 1 0 0 0 0 0 0 0.3 # survey q
0 2 0.5 0 0 0 0 0 0 0.3 # cpue q
0.9 0.1 2 1 0.9 0.1 3 # q 1
0.001 0.00001 1 0 0 1 1 # q 2
0 0 0 0 0 0 0.3
0 0 0 0 0 0 0.3
0.0001 0.00001 2 0 0 1 -1 # extra cv 1
0.1 0.001 2 0 0 1 4 # extra cv 2
0.2 0.1 0.5 20 1 2 -12 4 -10 10 -10 10 # pot F
0.02 1 0.5 20 1 -1 -12 4 -10 10 -10 10 # trawl F
0 0 1 1 -1 -1 -12 4 -10 10 -10 10
1 2 2 # likelihoods
0 0 0 # compression
0 0 0
1 2 2 # groups
1 2 2 # predictions
0.5 1 1
1 2 2
0 0 0
1 0.1 5 0 0 1 -1 # multiplier 1
1 0.1 5 0 0 1 -1 # multiplier 2
0 # emphasis on tags
2 1 1
1 1 0.1 0.2
1 0 0 0
0 0 0 0
100 # penalty 1
1 # penalty 2
0 # penalty 3
0 # penalty 4
0 # penalty 5
0.5 # penalty 6
3 # penalty 7
0 # penalty 8
0 # penalty 9
0.2 # penalty 10
1 # penalty 11
1 # penalty 12
1 # penalty 13
9999
